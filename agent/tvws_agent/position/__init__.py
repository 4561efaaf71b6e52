"""Where the sensor was, and when. A doubtful position or time gives no reading."""
