"""Making Kafka clients: their properties, logins, time-outs and errors."""
