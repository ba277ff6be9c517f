import { z } from "zod";
import { withRules } from "./rules.ts";

const expression = withRules(
  z.strictObject({
    key: z.string().max(317).describe("The key of the label that this requirement tests."),
    operator: z
      .enum(["In", "NotIn", "Exists", "DoesNotExist"])
      .describe(
        "In requires the label to have one of the values, and NotIn requires it to be absent or " +
          "to have none of them. Exists and DoesNotExist test only whether the label is present.",
      ),
    values: z
      .array(z.string().max(63))
      .max(100)
      .default([])
      .describe("The label values that In and NotIn compare with. It must be left out for Exists and DoesNotExist."),
  }),
  {
    cel: "(self.operator in ['In', 'NotIn']) == (has(self.values) && size(self.values) > 0)",
    holds: ({ operator, values }) => operator.endsWith("In") === values.length > 0,
    message: "In and NotIn need values; Exists and DoesNotExist take none",
  },
);

export const labelSelector = z.strictObject({
  matchLabels: z
    .record(z.string(), z.string().max(63))
    .default({})
    .describe("An object is selected only if it has all of these labels, with these values."),
  matchExpressions: z
    .array(expression)
    .max(20)
    .default([])
    .describe("An object is selected only if its labels meet all of these requirements."),
});

export function selects(selector: z.output<typeof labelSelector>, labels: Record<string, string> = {}): boolean {
  const holds = ({ key, operator, values }: z.output<typeof expression>): boolean => {
    const value = Object.hasOwn(labels, key) ? labels[key] : undefined;
    const isIn = value !== undefined && values.includes(value);
    return { In: isIn, NotIn: !isIn, Exists: value !== undefined, DoesNotExist: value === undefined }[operator];
  };
  return (
    Object.entries(selector.matchLabels).every(([key, value]) => labels[key] === value) &&
    selector.matchExpressions.every(holds)
  );
}
