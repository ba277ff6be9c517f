const PLACEHOLDERS = ["event", "kind", "namespace", "name", "at", "reason", "message", "group"];

export const PLACEHOLDER = /\{\{([^{}]*)\}\}/g;

export function templateProblem(template: string): string | undefined {
  const unknown = [...template.matchAll(PLACEHOLDER)].find(([, name = ""]) => !PLACEHOLDERS.includes(name.trim()));
  return (
    unknown &&
    `there is no placeholder ${unknown[0]}; there are ${PLACEHOLDERS.map((name) => `{{${name}}}`).join(", ")}`
  );
}
