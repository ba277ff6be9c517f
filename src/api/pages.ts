import { z } from "zod";
import { objectName, reference } from "./fields.ts";

/** The fields of a ProxyHost that decide which pages the proxy itself shows. */

export const errorPages = z
  .strictObject({
    configMap: objectName.describe(
      "The ConfigMap in the host's namespace that holds the pages, under keys such as 502.html, 5xx.html and " +
        "maintenance.html. They may have 512 KiB in all. While it is missing, the built-in pages are shown.",
    ),
  })
  .optional()
  .describe(
    "Your own HTML pages for the errors that the proxy answers with. An upstream's own " +
      "error responses are never replaced. If it is left out, the built-in pages are shown.",
  );

export const maintenance = z
  .strictObject({
    enabled: z
      .boolean()
      .optional()
      .describe(
        "If true, requests get 503 with the maintenance page, and the host's monitors " +
          "are in Maintenance. If it is false or left out, the host is served as usual.",
      ),
    message: z
      .string()
      .max(1000)
      .optional()
      .describe(
        "The text that visitors are shown, such as when the site will be back. " +
          "It is plain text, not HTML. If it is left out, a general sentence is shown.",
      ),
    bypass: z
      .array(reference)
      .max(20)
      .optional()
      .describe(
        "The AccessLists, each as name or namespace/name, whose clients are served as usual during maintenance. " +
          "Any one of them must admit the client by its address, since no password is asked for.",
      ),
  })
  .optional()
  .describe("Closes the host for a while with a page that says so. The host keeps its domains and stays Ready.");

/** The condition that a host has, always as True, while it is served in maintenance. */
export const MAINTENANCE = "Maintenance";
