import { languageDetector } from "hono/language";

export const LANGUAGES = { en: "English", de: "Deutsch", es: "Español", fr: "Français", zh: "中文" } as const;

export type Language = keyof typeof LANGUAGES;

/** One feature's words. Every language must have each key that English has. All but English are model-translated. */
export function defineTexts<T>(texts: { en: T } & Record<Language, NoInfer<T>>): Record<Language, T> {
  return texts;
}

/** By `?lang=`, which is remembered, and else as the browser asks. */
export const detectLanguage = languageDetector({
  supportedLanguages: Object.keys(LANGUAGES),
  fallbackLanguage: "en",
  lookupCookie: "charon_language",
  convertDetectedLanguage: (tag) => tag.split("-")[0] ?? tag,
  cookieOptions: { sameSite: "Lax", secure: true, httpOnly: true, path: "/" },
});
