import { Document, Scalar, visit } from "yaml";
import { kubectlValue } from "./scalars.ts";

/** YAML that kubectl reads back as the same value. YAML 1.1 quotes `NO` and `on`, but not all of Go's numbers. */
export function yamlForKubectl(value: unknown): string {
  const document = new Document(value, { version: "1.1", aliasDuplicateObjects: false });
  visit(document, {
    Scalar(_, node): void {
      const text = node.value;
      if (typeof text !== "string" || kubectlValue({ text, isPlain: true, tag: undefined }) === text) return;
      node.type = Scalar.QUOTE_DOUBLE;
    },
  });
  return document.toString({ lineWidth: 0 });
}
