import type { GoProgram } from "../../src/local/go-build.ts";
import { projectPath } from "../../src/local/project.ts";

export const ROLLOUT_APP: GoProgram = { name: "rollout-app", module: projectPath("test", "pods", "app"), main: "." };
