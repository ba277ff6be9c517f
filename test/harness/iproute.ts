import { dirname } from "node:path";
import { debianProgram } from "./debian.ts";

/** Where iproute2 is not installed, Debian's package is unpacked into the cache and put on this process's PATH. */
export async function provideIp(): Promise<void> {
  const { path, env } = await debianProgram("ip");
  if (env.LD_LIBRARY_PATH) Object.assign(process.env, env, { PATH: `${process.env.PATH}:${dirname(path)}` });
}
