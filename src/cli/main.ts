import { describeError } from "../runtime/errors.ts";
import { charonCommand } from "./program.ts";

try {
  await charonCommand().parseAsync();
} catch (error) {
  console.error(`charon: ${describeError(error)}`);
  process.exit(1);
}
