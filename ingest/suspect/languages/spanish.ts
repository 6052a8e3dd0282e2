import type { Language } from "./language.ts";

/*
 * The Spanish phrases that show whether a reply reports undone work. `language.ts` explains each kind of phrase. In a
 * pattern, `~` stands for up to 40 characters.
 */

const FAILURE_WORDS = "error(?:es)?|fall[oa]s?|fallid[oa]s?|fallaron|problemas?|incidencias?";
const JOB = "tarea|trabajo|ejecución|rutina|proceso";
const DONE =
  "(?:envi|public|gener|actualiz|guard|registr|ejecut|proces|copi|sincroniz|realiz|cre|revis|comprob|descarg|complet)ad[oa]s?|hech[oa]s?";

export const spanish: Language = {
  detect:
    /[¿¡]|\b(?:el|los|las|del|una|pude|puedo|pudo|podido|fall[oa]\w*|voy|hoy|tarea|ahora|necesito|siento|estoy|dejame|pero|por|y|ningun\w?|\w+cion)\b/,
  hasSpaces: true,
  phrases: {
    harmless: [
      "no (?:logré|conseguí|pude|he podido) (?:dar con|hallar|ver|detectar) (?:ni|ningún|ninguna)\\b[^.;:]{0,60}",
      `(?:sin|ningún|ninguna|cero|0|no (?:hay|hubo|encontré|se (?:han )?\\w+ron))(?: \\w+){0,2}? (?:${FAILURE_WORDS})(?: (?:o|ni|y) (?:${FAILURE_WORDS}))?`,
      `(?:${FAILURE_WORDS})\\s?[:=|]\\s?(?:0|ningun[oa])(?![.,]\\d)`,
      "no (?:he podido|pude) encontrar (?:ni|ningún|ninguna|nada)",
      "(?:si (?:hay|falla|algo|no)|en caso de)[^,.;]{0,80}|(?:registros?|tasa) de errores",
    ],
    inability: [
      "no hubo (?:manera|forma)|carezco de|tuve que abandonar",
      "no (?:he|hemos|se ha|se han) (?:podido|logrado|conseguido)|no (?:se )?(?:pude|puedo|pudo|pudieron|puede|logré|conseguí)|no (?:fue|ha sido|es) posible|imposible",
      "no tengo (?:acceso|permisos?|forma|la herramienta)|(?<=^\\W{0,6})(?:lo siento|lamentablemente|desafortunadamente|por desgracia)",
    ],
    failure: [
      "sin éxito|no contesta|se cortó",
      "fall(?:ó|a|aron|ado|id[oa])|(?:un|con|dio) error|error(?=:| al| en| de)|(?:abortad|bloquead|interrumpid)[oa]|no (?:funcionó|ha funcionado|arranca)",
    ],
    obstacle: [
      "sobrecargad[oa]|venció",
      "no (?:(?:está|están|estaba) )?(?:encontrad|instalad|configurad|autenticad|autorizad|definid)[oa]s?|no (?:existe|responde|se encuentra|se encontró el|(?:está |estaba )?disponible)",
      "inaccesible|(?:denegad|rechazad|caducad|expirad|inválid|revocad|agotad)[oa]s?|caducó|expiró|falta (?:el|la)|sin (?:permisos?|acceso|créditos?|saldo)|(?:devolvió|devuelve) (?:un )?[45]\\d\\d",
    ],
    cause: ["cuota|captcha"],
    jobFailed: [
      `(?<=^\\W{0,6}|la |el |esta |este )(?:${JOB}) (?:fallid[oa]|falló|ha fallado|abortad[oa]|no (?:completad[oa]|se (?:completó|ejecutó)))`,
      "(?<=^\\W{0,6})(?:estado|resultado)\\s?[:|]\\W{0,8}(?:\\w+ )?(?:fall\\w+|error|bloquead[oa]|abortad[oa]|no \\w+d[oa])",
      "no (?:he podido|pude|puedo|se pudo|fue posible) (?:completar|terminar|continuar|finalizar)",
    ],
    noResult: [
      "no se (?:ha |han )?(?:envi|public|gener|guard|sub|cre)(?:ó|ió|ado|ido|aron|ieron)|(?:se )?qued[aó] sin",
      "no se (?:ha |han )?(?:envi|public|gener|guard|registr|proces|copi)\\w+ (?:nada|ning\\w+)|(?:así que|por lo que|por tanto)~(?:no hay (?:informe|resumen|copia)|imposible|no (?:he podido|pude))",
    ],
    recovery: [
      "volví a \\w+r y",
      "(?:de nuevo|reintent\\w+|(?:segundo|tercer) intento)~(?:funcion\\w+|bien|éxito|correct\\w+)",
      "corregí|arreglé|resolví|usé|utilicé|recurrí|reinicié|he (?:usado|corregido|arreglado)|(?<!no )(?:resuelt|corregid|solucionad)[oa]|no (?:afecta|afectó|impide)",
    ],
    findings: [
      "fallaron (?:\\d+|dos|tres|cuatro)",
      "recordatorio(?=\\s?[:!])",
      "(?<!no )(?:encontré|detecté|encontrad[oa]s?|detectad[oa]s?):? (?:\\d+|una?|dos|tres)|alertas?|alarmas?|titulares",
      `(?<![\\d:.-])(?:\\d{1,2}|dos|tres|cuatro)(?: (?!intentos|veces)\\w+){0,2} (?:${FAILURE_WORDS})`,
    ],
    completion: [
      `(?<!no |no se ha |no he |ser )(?:${DONE}|finalizad[oa]|terminad[oa]|list[oa]|éxito|envié|publiqué|guardé|actualicé|revisé)`,
      "todo (?:correcto|bien|en orden|normal)|nada nuevo|sin (?:novedades|cambios)",
    ],
    suggestion: [
      "sugiero|recomiend\\w+|por favor|puedes|hay que|hace falta|es necesario|próximos? pasos?|quieres que|intenté|en cuanto",
    ],
    waitsForAnswer: [
      "pásame|envíame|indíqueme|escribe \\w+ para continuar|cuéntame qué necesitas",
      "me l[oa] puedes (?:pegar|pasar|enviar)",
      "visto bueno|puedo (?:continuar|proceder|seguir)~\\?",
      "necesito (?:que|saber|tu|su|más)|en cuanto me|(?:quedo a la espera|espero tu)|antes de (?:empezar|continuar|comenzar|ejecutar)",
      "(?:puedes|podrías) (?:indicar|confirmar|decir|pasar|dar|aprobar|proporcionar)(?:me)?|me (?:confirmas|indicas|autorizas)|(?:dime|indícame) (?:qué|cuál|dónde)|(?:qué|cuál|dónde)~debo",
    ],
    clarification: ["cuál(?:es)?|o|debo|prefieres|te refieres|confirmas|te parece|procedo|continúo|dónde están?"],
    audience: ["todos|equipo|quién|alguien"],
    asksForTask: ["qué (?:quieres|deseas|te gustaría|prefieres) que|(?:cómo|en qué) (?:te )?puedo ayudar(?:te)?"],
    offer: ["(?:quieres|deseas|te gustaría|prefieres) que|(?:debo|puedo) \\w+r~\\?"],
    describesJob: ["esta tarea consiste en", "(?:veo|parece) que~(?:tarea|cron|recordatorio)"],
    intent: [
      "me pongo con|lo siguiente será",
      "ahora (?:leo|reviso|consulto|busco|descargo|compruebo)",
      "voy a|déjame|procedo a|ahora mismo \\w+o|enseguida|un (?:momento|segundo)|estoy \\w+ndo|(?<=^\\W{0,6})(?:iniciando|empezando|comprobando|revisando|ejecutando)",
    ],
    starting: ["ahora voy a|voy a empezar|déjame"],
    later: ["a las \\d", "mañana|próxim[oa]|más tarde|seguir \\w+ndo|recordar\\w*|avisar\\w*|omitir"],
  },
};
