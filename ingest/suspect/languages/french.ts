import type { Language } from "./language.ts";

/*
 * The French phrases that show whether a reply reports undone work. `language.ts` explains each kind of phrase. In a
 * pattern, `~` stands for up to 40 characters.
 */

const FAILURE_WORDS = "erreurs?|échecs?|échoué(?:e?s)?|problèmes?|incidents?|pannes?|anomalies?";
const JOB = "tâche|job|exécution|mission|traitement";
const DONE =
  "(?:envoy|publi|génér|enregistr|sauvegard|consign|exécut|trait|copi|synchronis|effectu|cré|vérifi|test|termin|récupér)ée?s?|mise? à jour";

export const french: Language = {
  detect:
    /\b(?:je|j'ai|n'a|n'ai|pas|les|est|une|pour|echec|echoue|erreur|tache|vous|aucune?|faut-il|impossible d[e'])\b/,
  hasSpaces: true,
  phrases: {
    harmless: [
      "(?:pas pu|impossible de) (?:trouver|relever|déceler|prendre)~(?:en défaut|la moindre|le moindre|une? seule?)",
      `(?:sans|aucune?|zéro|0|pas d[e'])(?: \\w+){0,2}? ?(?:${FAILURE_WORDS})(?: (?:ou|ni|et) (?:${FAILURE_WORDS}))?`,
      `(?:${FAILURE_WORDS})\\s?[:=|]\\s?(?:0|aucune?)(?![.,]\\d)`,
      "n'ai (?:pas )?pu (?:trouver|relever|détecter) (?:aucune?|la moindre|le moindre)",
      "(?:en cas d|si (?:une?|le|la|vous|tu) )[^,.;]{0,80}|(?:journal|journaux|taux) (?:d'|des )erreurs?",
    ],
    inability: [
      "ne suis pas (?:parvenue?|arrivée?)|hélas",
      "n'(?:ai|avons|a|ont) (?:donc )?(?:pas |rien )?(?:pu|réussi)|je ne (?:peux|parviens|suis pas en mesure)|je n'arrive pas|je n'ai pas (?:accès|les droits|l'outil)",
      "(?<=^\\W{0,6}|été |donc )impossible d(?:e|'\\w+)|(?<=^\\W{0,6})(?:désolée?|malheureusement)",
    ],
    failure: [
      "échec|échou(?:é|e|ée)|une erreur|en erreur|erreur(?= ?:| lors| de)|planté|(?:annul|bloqu)ée?|interrompue?|ne (?:démarre|fonctionne) pas",
    ],
    obstacle: [
      "hors service",
      "reste muette?",
      "introuvable|indisponible|inaccessible|injoignable|manquante?|(?:refus|expir|révoqu|épuis|dépass)ée?s?|invalide|n'existe (?:pas|plus)|ne répond (?:pas|plus)",
      "(?:pas|non) (?:install|configur|autoris|connect)ée?|pas disponible|renvo(?:ie|yé) (?:une? )?[45]\\d\\d",
    ],
    cause: ["conflit|n'est plus"],
    jobFailed: [
      `échec (?:de la |du |de l')(?:${JOB})|(?<=^\\W{0,6}|la |le |l'|cette )(?:${JOB}) (?:a échoué|échouée?|en échec|non \\w+ée?|n'a pas (?:pu|abouti))`,
      "(?<=^\\W{0,6})(?:statut|état|résultat)\\s?[:|]\\W{0,8}(?:échec|échouée?|erreur|bloquée?|non \\w+ée?)",
    ],
    noResult: [
      `n'(?:a|ont) (?:donc )?(?:pas |jamais )?(?:été|pu être) (?:${DONE}|poussée?s?)|n'ai (?:obtenu|récupéré) aucune?|(?:donc )pas de (?:rapport|résumé)|n'est pas (?:passée?|partie?)`,
    ],
    recovery: [
      "(?:seconde?|deuxième|nouvel essai|nouvelle tentative|relancé|réessayé)~(?:réussi|fonctionné|passée?|succès|abouti)",
      "j'ai (?:donc )?(?:corrigé|réparé|utilisé|contourné|basculé|redémarré)|(?<!pas )(?:résolue?|corrigée?)|sans (?:impact|incidence|conséquence)",
    ],
    findings: [
      "(?:trouvé|détecté|relevé) (?:\\d+|une?|deux|trois)|alertes?|à la une",
      `(?<![\\d:.-])(?:\\d{1,2}|deux|trois|quatre)(?: (?!tentatives|essais|fois)\\w+){0,2} (?:${FAILURE_WORDS})`,
    ],
    completion: [
      `(?<!pas |été |être |non |la |une |je )(?:${DONE}|fait|succès|réussie?)|(?<!n')(?:a|ont) (?:bien )?été (?:${DONE})`,
      "tout (?:est|va) (?:ok|bien|bon|normal|en ordre)|rien (?:de nouveau|à signaler)|aucun changement",
    ],
    suggestion: [
      "je (?:suggère|recommande|propose)|merci de|veuillez|il faut|il faudra\\w*|vous pouvez|tu peux|essayé|dès que",
    ],
    waitsForAnswer: [
      "merci de (?:m'indiquer|me préciser|confirmer)|(?:indiquez|dites|précisez|indique|dis)-moi",
      "j'ai besoin (?:de (?:votre|ton|ta|savoir|plus)|que)|avant de (?:commencer|continuer|lancer)|j'attends (?:votre|ton|ta)|dès que (?:vous|tu|j'ai)",
      "(?:pouvez|pourriez|peux|pourrais)-(?:vous|tu) (?:me |m')?(?:préciser|confirmer|indiquer|dire|donner|fournir|approuver)|(?:quel(?:le)?s?|où)~(?:dois-je|faut-il)",
    ],
    clarification: ["quel(?:le)?s?|lequel|laquelle|ou|dois-je|que je|préfére[sz]|confirme[sz]|d'accord"],
    audience: ["à tous|tout le monde|qui|quelqu'un"],
    asksForTask: ["que (?:voulez|souhaitez|veux|souhaites)-(?:vous|tu) que|(?:comment|en quoi|que) puis-je"],
    offer: ["(?:voulez|souhaitez|veux|souhaites)-(?:vous|tu) que|dois-je|puis-je"],
    describesJob: ["(?:je vois|il semble) qu~(?:tâche|cron|rappel)"],
    intent: ["je vais|laisse[z]?-moi|je (?:commence|lance|m'en occupe|regarde|vérifie|récupère)|un (?:instant|moment)"],
    starting: ["je vais maintenant|je commence"],
    later: ["demain|prochaine?|plus tard|continuer à|rappeler|prévenir"],
  },
};
