export const ARGON2 = /^\$argon2id\$v=19\$m=(\d+),t=(\d+),p=(\d+)\$([A-Za-z0-9+/]{11,})\$([A-Za-z0-9+/]{16,})$/;

const BCRYPT = /^\$2[aby]\$(0[4-9]|1[0-4])\$[./A-Za-z0-9]{53}$/;

/** The costs have limits, since it is the operator that pays them. */
export function isUsableHash(hash: string): boolean {
  const [memory = 0, passes = 0, lanes = 0] = ARGON2.exec(hash)?.slice(1, 4).map(Number) ?? [];
  const isArgon2 = lanes >= 1 && lanes <= 16 && memory >= 8 * lanes && memory <= 131_072 && passes >= 1 && passes <= 10;
  return isArgon2 || BCRYPT.test(hash);
}
