import { createHash } from "node:crypto";
import type { SecureContext } from "node:tls";
import { createTransport } from "nodemailer";
import { z } from "zod";
import { describeError } from "../../runtime/errors.ts";
import { type Dialer, unlessAborted } from "./dialer.ts";
import { Misconfigured, type Setting } from "./remote.ts";

export interface MailSettings {
  host: string;
  port: number;
  /** Only "none" lets anything, a password included, travel in the clear. */
  tls: "starttls" | "implicit" | "none";
  from: string;
  username?: string;
  password?: string;
}

export interface Mail {
  /** Addresses, separated by commas. */
  to: string;
  subject: string;
  text: string;
  /** An ID from which every attempt derives the same Message-ID, so that a mailbox can drop duplicates. */
  id?: string;
}

export interface MailContext {
  dialer: Dialer;
  trust: SecureContext;
  signal: AbortSignal;
}

/** The keys of a Secret that `mailSettings` reads. */
export const MAIL_KEYS: Setting[] = [
  { key: "host", description: "The SMTP server." },
  { key: "port", description: "Default: 587, or 465 if `tls` is `implicit`.", optional: true },
  {
    key: "tls",
    description:
      "`starttls` (the default; fails if the server lacks it), `implicit` (the default on port 465) or `none`, which sends even the password in the clear.",
    optional: true,
  },
  { key: "username", description: "The user name for the SMTP server.", optional: true },
  { key: "password", description: "The password of `username`.", optional: true },
  { key: "from", description: "The sender, such as `Charon <charon@example.com>`." },
];

const PORT = "port must be a number from 1 to 65535";
const secretValues = z
  .object({
    host: z.string("host is missing"),
    port: z.coerce.number(PORT).int(PORT).min(1, PORT).max(65_535, PORT).optional(),
    tls: z.enum(["starttls", "implicit", "none"], "tls must be starttls, implicit or none").optional(),
    from: z.string("from is missing").includes("@", "from must be a mail address"),
    username: z.string().optional(),
    password: z.string().optional(),
  })
  .refine(({ username, password }) => !username === !password, "username and password go together");

const failure = z.object({ code: z.string().optional(), responseCode: z.number().optional() });

/** Parses the SMTP settings in a Secret. Throws `Misconfigured`, which names the faulty key and never its value. */
export function mailSettings(secret: Readonly<Record<string, string>>): MailSettings {
  const parsed = secretValues.safeParse(Object.fromEntries(Object.entries(secret).filter(([, value]) => value)));
  if (!parsed.success) throw new Misconfigured(parsed.error.issues[0]?.message);
  const { port, tls = port === 465 ? "implicit" : "starttls" } = parsed.data;
  return { ...parsed.data, tls, port: port ?? (tls === "implicit" ? 465 : 587) };
}

/**
 * Makes one attempt, which succeeds if the server accepts any recipient. Throws `Misconfigured` if the server refuses
 * permanently.
 */
export async function sendMail(settings: MailSettings, mail: Mail, context: MailContext): Promise<void> {
  const { host, port, tls, from, username, password } = settings;
  const { dialer, trust: secureContext } = context;
  const done = new AbortController();
  const signal = AbortSignal.any([context.signal, done.signal]);
  try {
    const socket = await dialer.tcp({ host, port }, signal);
    const implicit = tls === "implicit";
    const transport = createTransport({
      host,
      port,
      connection: implicit ? await dialer.secure(socket, host, { secureContext }, signal) : socket,
      secure: implicit,
      secured: implicit,
      requireTLS: tls === "starttls",
      ignoreTLS: tls === "none",
      tls: { secureContext },
      auth: username ? { user: username, pass: password } : undefined,
      disableFileAccess: true,
      disableUrlAccess: true,
    });
    const { id, to, subject, text } = mail;
    const domain = /@([\w.-]+)>?$/.exec(from)?.[1] ?? "charon.invalid";
    const messageId = id && `<${createHash("sha256").update(id).digest("hex").slice(0, 32)}@${domain}>`;
    const headers = { "Auto-Submitted": "auto-generated" };
    await unlessAborted(transport.sendMail({ from, to, subject, text, messageId, headers }), signal);
  } catch (error) {
    throw classifyError(error);
  } finally {
    done.abort();
  }
}

function classifyError(error: unknown): unknown {
  const { code, responseCode } = failure.safeParse(error).data ?? {};
  // A tenant chooses the host and can read the error, so the response of a server that is not SMTP is not quoted.
  if (code === "EPROTOCOL" && responseCode === undefined) return new Error("the server does not speak SMTP");
  const isFinal = responseCode === undefined ? code === "EENVELOPE" : responseCode >= 500;
  return isFinal ? new Misconfigured(describeError(error)) : error;
}
