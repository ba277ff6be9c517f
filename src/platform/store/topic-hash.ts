import { randomInt } from "node:crypto";

/** It is random, so that a tenant cannot choose a name whose topic collides with one that every host reads. */
const SEED = randomInt(2 ** 32);

/**
 * A 32-bit FNV-1a hash, which a Tracker keeps in place of the topic. A host has about thirty topics, and their texts
 * would be a sixth of the operator's heap. If two topics collide, a computation only runs once more than it has to.
 */
export function hashOfTopic(topic: string): number {
  let hash = SEED | 0;
  for (let position = 0; position < topic.length; position++) {
    hash = Math.imul(hash ^ topic.charCodeAt(position), 0x01000193);
  }
  return hash;
}
