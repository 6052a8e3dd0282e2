import type { Language } from "./language.ts";

/*
 * The German phrases that show whether a reply reports undone work. `language.ts` explains each kind of phrase. In a
 * pattern, `~` stands for up to 40 characters.
 */

const FAILURE_WORDS = "fehler[n]?|fehlgeschlagen(?:e[nr]?)?|fehlschläge|probleme?|ausfälle|störung(?:en)?";
const JOB = "aufgabe|job|lauf|auftrag|ausführung";
const DONE =
  "gesendet|verschickt|versendet|veröffentlicht|erstellt|erzeugt|gespeichert|gesichert|aktualisiert|geschrieben|übertragen|ausgeführt|verarbeitet|geprüft|übersetzt|abgerufen|kopiert";

export const german: Language = {
  detect: /\b(?:ich|nicht|der|das|und|ist|wurden?|keine?|fehler|fehlgeschlagen|leider|bitte|soll|jetzt|abgebrochen)\b/,
  hasSpaces: true,
  phrases: {
    harmless: [
      "keine?[rs]? einzige[rsn]? (?:\\w+ )?(?:gescheitert|fehlgeschlagen)",
      `(?:keine?[nr]?|ohne|null|0|nichts)(?: \\w+){0,2}? (?:${FAILURE_WORDS})(?: (?:oder|und) (?:${FAILURE_WORDS}))?`,
      `(?:${FAILURE_WORDS})\\s?[:=|]\\s?(?:0|keine)(?![.,]\\d)`,
      `konnte (?:ich )?keine?[n]? (?:\\w+ )?(?:${FAILURE_WORDS}|änderungen)`,
      "(?:falls|wenn|sofern|bei einem fehler)[^,.;]{0,80}",
    ],
    inability: [
      "f(?:ä|ie)ll?t (?:heute )?leider aus",
      "(?:konnte|konnten|kann|ließ|liess|lässt)\\b.{0,60}?\\b(?:nicht|keine?[n]?)|nicht möglich|nicht gelungen|(?:habe|hatte) (?:ich )?(?:\\w+ )?keine[n]? (?:zugriff|berechtigung|zugang)",
      "(?<=^\\W{0,6})(?:leider|entschuldigung|tut mir leid)",
    ],
    failure: [
      "klappte nicht|nicht geklappt|nichts geworden|abgewiesen",
      "fehlgeschlagen|gescheitert|scheitert[e]?|schl[uä]gt?~fehl|(?:ein|einem|einen|mit) fehler|fehler(?=:| beim?)|abgebrochen|abgestürzt|blockiert|zeitüberschreitung",
    ],
    obstacle: [
      "nicht (?:gefunden|installiert|verfügbar|erreichbar|konfiguriert|vorhanden|angemeldet|gesetzt)|existiert nicht|antwortet nicht",
      "fehlt|fehlen|verweigert|abgelehnt|abgelaufen|ungültig|aufgebraucht|erschöpft|keine berechtigung",
    ],
    cause: ["gesperrt|kontingent|captcha"],
    jobFailed: [
      `(?<=^\\W{0,6}|der |die |dieser |diese )(?:${JOB}) (?:ist |wurde )?(?:fehlgeschlagen|gescheitert|abgebrochen|nicht (?:ausgeführt|abgeschlossen|erledigt))`,
      "(?<=^\\W{0,6})(?:status|ergebnis)\\s?[:|]\\W{0,8}(?:fehlgeschlagen|fehler|abgebrochen|blockiert|nicht \\w+)",
    ],
    noResult: [
      "wurde nichts",
      `(?:wurden?|ist|sind) (?:\\w+ ){0,2}nicht (?:${DONE})`,
      `kein(?:e|en)? einzige[rsn]?~(?:${DONE})|nichts (?:wurde )?(?:${DONE})|(?:daher|deshalb|somit) (?:\\w+ ){0,3}kein(?:e|en)? (?:bericht|zusammenfassung|sicherung|backup)`,
    ],
    recovery: [
      "(?:zweite[nr]? (?:versuch|anlauf)|erneut\\w*|neu gestartet|wiederhol\\w+)~(?:erfolgreich|geklappt|klappte|funktioniert\\w*|jetzt|lief)",
      "(?<!nicht )(?:behoben|korrigiert|repariert|umgangen|ausgewichen)|stattdessen|ersatzweise|ohne auswirkung\\w*|unkritisch",
    ],
    findings: [
      "warnung|alarm|schlagzeilen",
      `(?<![\\d:.-])(?:\\d{1,2}|zwei|drei|vier)(?: (?!versuche)\\w+){0,2} (?:${FAILURE_WORDS})`,
    ],
    completion: [
      `(?<!nicht |nichts )(?:${DONE}|erledigt|abgeschlossen|fertig|erfolgreich)(?! werden)`,
      "alles (?:ok|gut|in ordnung|ruhig|im grünen)|nichts neues|keine (?:neuen|änderungen)",
    ],
    suggestion: [
      "bitte|empfehl\\w+|vorschlag|du (?:kannst|musst|solltest)|sie (?:können|müssen)|nächste schritte|soll ich|versucht|sobald",
    ],
    waitsForAnswer: [
      "fehlen mir~angaben|(?:schick|nenn|sag)e? mir",
      "(?:brauche|benötige) (?:ich )?(?:\\w+ ){0,2}(?:deine|ihre|mehr|folgende)|bevor ich|sobald (?:du|sie|ich)|ich warte auf (?:deine|ihre)",
      "(?:kannst du|könntest du|können sie) (?:mir|bitte)|bitte (?:gib|nenne|sag|bestätige|teile) mir|(?:welche[nmrs]?|wohin|wo)\\b~soll ich",
    ],
    clarification: ["welche[nmrs]?|oder|soll|dass ich|gemeint|einverstanden|fortfahren|wohin"],
    audience: ["zusammen|ihr|euch|wer|jemand"],
    asksForTask: ["was (?:soll|kann) ich~(?:tun|machen)|(?:wie|wobei|womit) kann ich~helfen|was möchtest du"],
    offer: ["(?:soll|darf) ich|möchtest du, dass ich|möchten sie, dass ich"],
    describesJob: ["(?:ich sehe|es sieht|das sieht)~(?:aufgabe|cron|erinnerung|job)"],
    intent: [
      "ich werde|lass mich|ich (?:starte|beginne|prüfe|schaue|hole|lade|lese|rufe|kümmere)|(?:jetzt|zuerst|nun) (?:\\w+e) ich|einen (?:moment|augenblick)",
    ],
    starting: ["jetzt werde ich|ich (?:beginne|starte) jetzt|lass mich"],
    later: ["morgen|nächste[nrs]?|später|weiter(?:hin)?|erinnern"],
  },
};
