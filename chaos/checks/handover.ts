/** A leader that wakes from a freeze may finish a request just before or after it logs that its term is over. */
const SLACK_MS = 1_000;

export function spansHandover(handovers: readonly number[], from: number, until: number): boolean {
  return handovers.some((at) => from - SLACK_MS <= at && at <= until + SLACK_MS);
}
