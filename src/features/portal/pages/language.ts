import { languageDetector } from "hono/language";

export const LANGUAGES = { en: "English", de: "Deutsch", es: "Español", fr: "Français", zh: "中文" } as const;

export type Language = keyof typeof LANGUAGES;

/**
 * Declares one feature's texts. Every language must have each key that English has. All but English are
 * model-translated.
 */
export function defineTexts<T>(texts: { en: T } & Record<Language, NoInfer<T>>): Record<Language, T> {
  return texts;
}

/** Picks the language from `?lang=`, which a cookie then remembers, or else from Accept-Language. */
export const detectLanguage = languageDetector({
  supportedLanguages: Object.keys(LANGUAGES),
  fallbackLanguage: "en",
  lookupCookie: "charon_language",
  convertDetectedLanguage: (tag) => tag.split("-")[0] ?? tag,
  cookieOptions: { sameSite: "Lax", secure: true, httpOnly: true, path: "/" },
});
