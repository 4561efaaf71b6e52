// Requests to the collector. The token stays in this tab, and is never put in an address.

const TOKEN_KEY = "tvws-token";
const TIMEOUT_MS = 10_000;

export class ApiError extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export const token = {
  get: () => sessionStorage.getItem(TOKEN_KEY),
  set: (value) => sessionStorage.setItem(TOKEN_KEY, value),
  forget: () => sessionStorage.removeItem(TOKEN_KEY),
};

/** GET, or POST when there is a body. */
export function send(path, body) {
  return fetch(path, {
    method: body === undefined ? "GET" : "POST",
    headers: token.get() ? { Authorization: `Bearer ${token.get()}` } : {},
    body,
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
}

export async function request(path, message) {
  const response = await send(path, message && JSON.stringify(message));
  if (response.ok) return response.json();
  const problem = await response.json().catch(() => ({}));
  throw new ApiError(response.status, problem.error ?? response.statusText);
}
