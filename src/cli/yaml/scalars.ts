// kubectl reads YAML with go-yaml v2, whose scalars follow neither YAML 1.1 nor 1.2. It has the booleans of 1.1 and
// the numbers of Go, and it leaves dates and base-60 numbers as text.

export type ScalarValue = string | number | boolean | null;

const TAG_PREFIX = "tag:yaml.org,2002:";

function spelledAs(value: ScalarValue, spellings: string): [string, ScalarValue][] {
  return spellings.split(" ").map((spelling) => [spelling, value]);
}

const WORDS = new Map([
  ...spelledAs(true, "y Y yes Yes YES true True TRUE on On ON"),
  ...spelledAs(false, "n N no No NO false False FALSE off Off OFF"),
  ...spelledAs(null, " ~ null Null NULL"),
  ...spelledAs(NaN, ".nan .NaN .NAN"),
  ...spelledAs(Infinity, ".inf .Inf .INF +.inf +.Inf +.INF"),
  ...spelledAs(-Infinity, "-.inf -.Inf -.INF"),
]);

const INTEGER = /^([-+]?)(?:0x([\da-f]+)|0b([01]+)|0o?([0-7]+)|(0|[1-9]\d*))$/i;
const FLOAT = /^[-+]?(?:\.\d+|\d+(?:\.\d*)?)(?:e[-+]?\d+)?$/i;

/** An integer as Go writes it, if it fits in 64 bits. */
function integerOf(text: string): bigint | undefined {
  // go-yaml also takes a sign after the prefix of a binary number.
  const [, sign, hex, binary, octal, decimal] = INTEGER.exec(text.replace(/^0b([-+])/, "$10b")) ?? [];
  const digits = (hex ?? binary ?? octal ?? decimal)?.replace(/^0+(?=.)/, "");
  if (digits === undefined || digits.length > 64) return undefined;
  const size = BigInt(`${hex ? "0x" : binary ? "0b" : octal ? "0o" : ""}${digits}`);
  if (sign === "-") return size <= 2n ** 63n ? -size : undefined;
  return size < 2n ** (sign ? 63n : 64n) ? size : undefined;
}

/** Integers are `bigint` here, because a tag or a key treats them differently from floats. */
function plainScalar(text: string): ScalarValue | bigint {
  const word = WORDS.get(text);
  if (word !== undefined) return word;
  if (!/^[-+.\d]/.test(text)) return text;
  // After a leading dot an underscore must stand between digits. Elsewhere it may stand anywhere.
  const digits = text.replace(text.startsWith(".") ? /(?<=\d)_(?=\d)/g : /_/g, "");
  const float = FLOAT.test(digits) ? Number(digits) : NaN;
  return integerOf(digits) ?? (Number.isFinite(float) ? float : text);
}

function isBase64(text: string): boolean {
  return text.length % 4 === 0 && /^[a-z\d+/]*={0,2}$/i.test(text);
}

export interface WrittenScalar {
  text: string;
  /** Whether it is written without quotes, and not as a block. */
  isPlain: boolean;
  tag: string | undefined;
}

/** Undefined if the text is not what its tag says. */
function typedScalar({ text, isPlain, tag }: WrittenScalar): ScalarValue | bigint | undefined {
  if (!tag) return isPlain ? plainScalar(text) : text;
  const value = plainScalar(text);
  switch (tag.startsWith(TAG_PREFIX) && tag.slice(TAG_PREFIX.length)) {
    case "int":
      return typeof value === "bigint" ? value : undefined;
    case "float":
      return typeof value === "bigint" || typeof value === "number" ? Number(value) : undefined;
    case "bool":
      return typeof value === "boolean" ? value : undefined;
    case "null":
      return value === null ? value : undefined;
    case "binary":
      return isBase64(text.replaceAll("\n", "")) ? Buffer.from(text, "base64").toString() : undefined;
    case "timestamp":
      return /^\d{4}-\d\d?-\d\d?/.test(text) ? text : undefined;
    default:
      return text;
  }
}

/** The value that kubectl sends. Undefined if kubectl refuses it, as it does `.inf`, which JSON cannot hold. */
export function kubectlValue(scalar: WrittenScalar): ScalarValue | undefined {
  const value = typedScalar(scalar);
  if (typeof value === "bigint") return Number(value);
  return typeof value === "number" && !Number.isFinite(value) ? undefined : value;
}

/** The name that kubectl gives a field. A key is read like a value and then printed, so `on` becomes "true". */
export function kubectlKey(scalar: WrittenScalar): string | undefined {
  const value = typedScalar(scalar);
  if (value === undefined || value === null || (typeof value === "bigint" && value >= 2n ** 63n)) return undefined;
  return typeof value === "number" ? float32Text(value) : String(value);
}

/** The shortest text that reads back as the same 32-bit float, in the format of Go's `%g`. */
function float32Text(value: number): string {
  const single = Math.fround(value);
  if (Number.isNaN(single)) return ".nan";
  if (!Number.isFinite(single)) return single > 0 ? ".inf" : "-.inf";
  if (Object.is(single, -0)) return "-0";
  let precision = 1;
  while (Math.fround(Number(single.toPrecision(precision))) !== single) precision++;
  const shortest = Number(single.toPrecision(precision));
  const exponential = shortest.toExponential();
  const exponent = Number(exponential.split("e")[1]);
  return exponent < -4 || exponent >= 6 ? exponential.replace(/(?<=e[-+])\d$/, "0$&") : String(shortest);
}
