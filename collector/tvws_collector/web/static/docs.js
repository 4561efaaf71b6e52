// The API page: openapi.json as tables, with a form to try each route.

import { request, send, token } from "./api.js";
import { byId, html, show } from "./dom.js";

const pretty = (value) => JSON.stringify(value, null, 2);
const row = (...cells) =>
  html(
    "tr",
    {},
    cells.map((cell) => html("td", {}, cell)),
  );
const jsonOf = (part) => part?.content?.["application/json"];

function typeOf(schema) {
  if (schema.$ref) {
    const name = schema.$ref.split("/").pop();
    return html("a", { href: `#${name}` }, name);
  }
  if (schema.anyOf) return schema.anyOf.map((each, i) => [i > 0 && " or ", typeOf(each)]);
  if (schema.enum) return schema.enum.map((value) => JSON.stringify(value)).join(" | ");
  if (schema.prefixItems) return `list of ${schema.prefixItems.length} numbers`;
  if (schema.items) return ["list of ", typeOf(schema.items)];
  const bounds = { minimum: "≥", exclusiveMinimum: ">", maximum: "≤" };
  const stated = Object.keys(bounds).filter((key) => key in schema);
  const type = [schema.type].flat().join(" or ");
  return [type, ...stated.map((key) => `${bounds[key]} ${schema[key]}`)].join(", ");
}

function messageSection([name, schema]) {
  const members = Object.entries(schema.properties ?? {}).map(([member, type]) => {
    const need = schema.required.includes(member) ? "required" : `default ${pretty(type.default)}`;
    return row(html("code", {}, member), typeOf(type), html("span", { class: "quiet" }, need));
  });
  return html(
    "section",
    { id: name },
    html("h3", {}, name),
    schema.description && html("p", { class: "quiet" }, schema.description),
    members.length ? html("table", {}, members) : html("p", {}, typeOf(schema)),
  );
}

async function attempt(path, body) {
  try {
    const response = await send(`.${path}`, body);
    const text = await response.text();
    const isJson = response.headers.get("content-type") === "application/json";
    return `HTTP ${response.status}\n${isJson ? pretty(JSON.parse(text)) : text}`;
  } catch (error) {
    return `No answer: ${error.message}`;
  }
}

function routeSection(path, verb, operation) {
  const body = jsonOf(operation.requestBody);
  const example = body && pretty(body.example);
  const editor =
    body &&
    html(
      "textarea",
      { rows: example.split("\n").length, spellcheck: "false", "aria-label": "Request" },
      example,
    );
  const result = html("pre", { hidden: "" });
  const onclick = async () => {
    result.textContent = await attempt(path, editor?.value);
    result.hidden = false;
  };
  const responses = Object.entries(operation.responses).map(([status, response]) => {
    const schema = jsonOf(response)?.schema;
    return row(html("code", {}, status), [
      response.description,
      " ",
      schema?.$ref && typeOf(schema),
    ]);
  });
  return html(
    "section",
    { id: operation.operationId },
    html(
      "h2",
      {},
      html("span", { class: "verb" }, verb.toUpperCase()),
      html("code", {}, path),
      html("span", { class: "quiet" }, operation.summary),
    ),
    body?.schema.$ref && html("p", {}, "Body: ", typeOf(body.schema)),
    operation.parameters?.map((p) =>
      html("p", {}, html("code", {}, `?${p.name}= `), p.description),
    ),
    editor,
    html("button", { class: "primary", onclick }, "Send"),
    result,
    html("table", {}, responses),
  );
}

byId("token").value = token.get() ?? "";
byId("token").addEventListener("input", (event) => token.set(event.target.value.trim()));

const api = await request("openapi.json");
show(byId("about"), api.info.description);
show(
  byId("routes"),
  Object.entries(api.paths).map(([path, verbs]) =>
    Object.entries(verbs).map(([verb, operation]) => routeSection(path, verb, operation)),
  ),
);
show(byId("schemas"), Object.entries(api.components.schemas).map(messageSection));
