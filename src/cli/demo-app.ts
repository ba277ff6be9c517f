import { createServer, type IncomingMessage } from "node:http";
import { hostname } from "node:os";
import { Command, InvalidArgumentError } from "commander";

function parsePort(text: string): number {
  const port = Number(text);
  if (!Number.isInteger(port) || port < 1 || port > 65_535) throw new InvalidArgumentError("Give 1 to 65535.");
  return port;
}

function greeting({ method, url, headers }: IncomingMessage): string {
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}`);
  return [`Hello from ${process.env.HOSTNAME ?? hostname()}!`, "", `${method} ${url}`, ...lines, ""].join("\n");
}

export function demoAppCommand(): Command {
  return new Command("demo-app")
    .description("Serve a page that shows the request it got, as an upstream to try Charon with")
    .option("--port <port>", "port to listen on", parsePort, 8080)
    .action(({ port }: { port: number }): void => {
      const server = createServer((request, response) => {
        response.writeHead(200, { "content-type": "text/plain; charset=utf-8", "x-content-type-options": "nosniff" });
        response.end(greeting(request));
      });
      // This is longer than the proxy keeps idle connections, so that it never sends a request on one that is being
      // closed.
      server.keepAliveTimeout = 180_000;
      server.listen(port, process.env.CHARON_BIND_ADDRESS);
      process.once("SIGTERM", () => server.close());
    });
}
