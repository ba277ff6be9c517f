import { defineTexts } from "../pages/language.ts";

export const OIDC_TEXTS = defineTexts({
  en: {
    again: "Try again",
    unavailable: "Signing in through the identity provider failed. The operator's log has the cause.",
    stale: "This sign-in took too long, or began in another tab or browser.",
    denied: "The identity provider did not sign you in.",
    unverified: "The identity provider has not verified your email address.",
    unknown: "Your email address has no access here. Ask an admin.",
  },
  de: {
    again: "Erneut versuchen",
    unavailable: "Die Anmeldung über den Identitätsanbieter schlug fehl. Die Ursache steht im Protokoll des Operators.",
    stale: "Diese Anmeldung hat zu lange gedauert oder begann in einem anderen Tab oder Browser.",
    denied: "Der Identitätsanbieter hat Sie nicht angemeldet.",
    unverified: "Der Identitätsanbieter hat Ihre E-Mail-Adresse nicht bestätigt.",
    unknown: "Ihre E-Mail-Adresse hat hier keinen Zugang. Fragen Sie einen Admin.",
  },
  es: {
    again: "Intentar de nuevo",
    unavailable: "Falló el inicio de sesión con el proveedor de identidad. La causa está en el registro del operador.",
    stale: "Este inicio de sesión ha tardado demasiado o empezó en otra pestaña o navegador.",
    denied: "El proveedor de identidad no ha iniciado tu sesión.",
    unverified: "El proveedor de identidad no ha verificado tu correo.",
    unknown: "Tu correo no tiene acceso aquí. Consulta a un administrador.",
  },
  fr: {
    again: "Réessayer",
    unavailable: "La connexion par le fournisseur d’identité a échoué. La cause figure dans le journal de l’opérateur.",
    stale: "Cette connexion a pris trop de temps, ou a commencé dans un autre onglet ou navigateur.",
    denied: "Le fournisseur d’identité ne vous a pas connecté.",
    unverified: "Le fournisseur d’identité n’a pas vérifié votre adresse e-mail.",
    unknown: "Votre adresse e-mail n’a pas accès ici. Demandez à un administrateur.",
  },
  zh: {
    again: "重试",
    unavailable: "通过身份提供方登录失败。原因见 operator 日志。",
    stale: "本次登录耗时过长，或是在其他标签页或浏览器中发起的。",
    denied: "身份提供方未允许您登录。",
    unverified: "身份提供方尚未验证您的邮箱地址。",
    unknown: "您的邮箱地址无权访问，请联系管理员。",
  },
});
