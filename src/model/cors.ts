/** Which pages of other origins may call a host, with every default applied. */
export interface CorsSettings {
  /** Each is `*`, or spelled as a browser sends it, but with `*` as its first label if it is a wildcard. */
  origins: string[];
  /** Absent if every method is allowed. */
  methods?: string[];
  /** Absent if every request header is allowed. */
  headers?: string[];
  exposeHeaders: string[];
  credentials: boolean;
  maxAgeSeconds?: number;
}
