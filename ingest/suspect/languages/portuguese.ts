import type { Language } from "./language.ts";

/*
 * The Portuguese phrases that show whether a reply reports undone work. `language.ts` explains each kind of phrase. In
 * a pattern, `~` stands for up to 40 characters.
 */

const FAILURE_WORDS = "erros?|falhas?|falh(?:ou|aram)|problemas?|incidentes?|bloqueios?";
const JOB = "tarefa|job|execução|rotina|cron|missão";
const DONE =
  "(?:envi|public|post|ger|atualiz|grav|registr|execut|process|colet|copi|sincroniz|realiz|cri|verific|baix)ad[oa]s?|salv[oa]s?|feit[oa]s?|concluíd[oa]s?";

export const portuguese: Language = {
  detect:
    /\b(?:nao|voce|foi|foram|falh\w+|erro|uma|com|vou|hoje|pra|tarefa|arquivo|nenhum\w?|infelizmente|estou|qual|posso|preciso|deixa|agora|da|dos|em|um|\w+coes|\w+cao)\b/,
  hasSpaces: true,
  phrases: {
    harmless: [
      "não consegui (?:encontrar|achar)~sequer",
      `(?:sem|nenhuma?|zero|0|não (?:houve|há|teve|encontrei|achei|ocorre(?:u|ram)))(?: \\w+){0,2}? (?:${FAILURE_WORDS})(?: (?:ou|nem|e) (?:${FAILURE_WORDS}))?`,
      `(?:${FAILURE_WORDS})\\s?[:=|]\\s?(?:0|nenhuma?)(?![.,]\\d)`,
      "não consegui (?:encontrar|achar) (?:nenhum|nada|um únic|uma únic)\\w*",
      "(?:caso|se (?:houver|der|falhar|algo|não|você))[^,.;]{0,80}|(?:logs?|taxa) de (?:erros?|falhas?)",
    ],
    inability: [
      "sem conseguir|estou sem|desisti|não (?:tem|têm|tenho) como",
      "não (?:foi|é|será|está sendo) possível|não (?:consegui|consigo|conseguimos|pude|posso|deu (?:para|pra|certo)|tenho (?:acesso|permissão|como|a ferramenta))|impossível|estou sem (?:acesso|permissão)",
      "não (?:pôde|pode|puderam) ser|(?<=^\\W{0,6})(?:infelizmente|desculp[ae]|lamento|sinto muito)",
    ],
    failure: [
      "não realizad[oa]|deu ruim|sem sucesso",
      "falh(?:ou|aram|a|ando)|(?:um|com|deu) erro|erro(?=:| ao| n[ao]| de)|quebrou|travou|(?:abortad|bloquead|interrompid)[oa]|não (?:funcionou|rodou|saiu)|timeout",
    ],
    obstacle: [
      "sobrecarregad[oa]",
      "venceu|vencid[oa]|rejeit(?:ou|ad[oa])|limite~(?:atingido|excedido)",
      "não (?:(?:foi|está|estão|estava) )?(?:encontrad|instalad|configurad|autenticad|autorizad|logad|definid)[oa]s?|não (?:existe|responde|respondeu|está (?:disponível|rodando|acessível))",
      "indisponíve(?:l|is)|inacessível|fora do ar|(?:negad|recusad|expirad|inválid|revogad|esgotad|corrompid)[oa]s?|expirou|ausente|faltando|sem (?:permissão|acesso|créditos?|saldo)|retornou [45]\\d\\d",
    ],
    cause: ["cota|captcha"],
    jobFailed: [
      `(?<=^\\W{0,6}|a |o |esta |este )(?:${JOB}) (?:falhou|(?:foi )?(?:abortad|bloquead)[oa]|não (?:foi |pôde ser )?(?:concluíd|executad)[oa])|falha n[ao] (?:${JOB})`,
      "(?<=^\\W{0,6})(?:status|estado|resultado)\\s?[:|]\\W{0,8}(?:falh\\w+|erro|bloquead[oa]|abortad[oa]|não \\w+d[oa])",
      "não (?:foi possível|consegui|consigo|posso) (?:concluir|completar|continuar|prosseguir|finalizar)",
    ],
    noResult: [
      `(?:nada|nenhuma?(?: \\w+){1,3}) (?:foi|pôde ser) (?:${DONE})|não fo(?:i|ram) (?:${DONE})|não (?:saiu|foi ao ar|está no ar)|fic(?:ou|a) sem`,
    ],
    recovery: [
      "rodei (?:com|de novo)",
      "(?:de novo|novamente|(?:segunda|terceira|nova) tentativa)~(?:funcionou|deu certo|sucesso|passou|foi|confirmou)",
      "corrigi|consertei|resolvi|contornei|usei|troquei|recorri|reiniciei|(?<!não )(?:resolvid|corrigid)[oa]|não (?:afeta|afetou|impede|impediu)|sem impacto",
    ],
    findings: [
      "lembrete(?=\\s?[:!])",
      "(?<!não )(?:encontrei|achei|detectei|encontrad[oa]s|detectad[oa]s):? (?:\\d+|uma?|dois|duas|três)|alertas?|alarmes?|manchetes|destaques",
      `(?<![\\d:.-])(?:\\d{1,2}|dois|duas|três|quatro)(?: (?!tentativas|vezes)\\w+){0,2} (?:${FAILURE_WORDS})`,
    ],
    completion: [
      `(?<!não |não foi |ser |nada foi )(?:${DONE}|finalizad[oa]|pronto|sucesso|enviei|publiquei|salvei|atualizei|verifiquei)`,
      "tudo (?:certo|ok|bem|em ordem|normal)|nada (?:de )?novo|sem (?:novidades|alterações|mudanças)|nenhuma? (?:nov[oa]|mudança|alteração)",
    ],
    suggestion: [
      "sugiro|sugestão|recomend\\w+|por favor|você (?:pode|precisa)|é (?:preciso|necessário)|próximos? passos?|para (?:resolver|corrigir)|quer que|tentei|assim que",
    ],
    waitsForAnswer: [
      "me (?:passa|passe|manda|mande|envie) [oa]|(?:por favor|por gentileza),? (?:informe|indique|confirme)",
      "pendente de aprovação|assim que (?:você )?(?:aprovar|confirmar|liberar)",
      "posso (?:prosseguir|continuar|seguir)",
      "(?:preciso|precisaria) (?:que você|saber|d[ae] sua|de (?:mais|algu\\w+|aprovação|autorização))|(?:fico |estou )?aguard(?:o|ando) (?:sua|a sua|para|aprovação|confirmação)",
      "(?:pode|poderia) (?:me )?(?:informar|confirmar|dizer|passar|enviar|aprovar|fornecer)|me (?:diga|diz|informe|passe|confirme) (?:antes|qual|onde|o que)|você autoriza|antes de (?:começar|continuar|prosseguir|executar)|(?:qual|quais|onde)~devo",
    ],
    clarification: ["qual|quais|ou|devo|posso|prefere|confirma|de acordo|para eu|onde (?:est|fic)\\w+"],
    audience: ["pessoal|galera|gente|quem|alguém"],
    asksForTask: [
      "posso ser útil",
      "o que (?:você )?(?:quer|gostaria|deseja|prefere) que eu|(?:como|em que) posso (?:te |lhe )?ajudar",
    ],
    offer: ["(?:quer|deseja|gostaria|prefere) que eu|(?:devo|posso) \\w+r~\\?"],
    describesJob: [
      "(?:esta|essa|a) (?:tarefa|rotina) consiste em",
      "est[ea] é uma?~(?:tarefa|lembrete|rotina) agendad[oa]",
      "(?:vejo|vi|parece|notei) que~(?:tarefa|cron|lembrete|rotina|job)",
    ],
    intent: [
      "começarei|deixa comigo|já já",
      "vou (?:\\w+ )?\\w+r|irei|deixa eu|deixe-me|já (?:vou|volto|te)|um (?:momento|instante|minuto)|aguarde|estou \\w+ndo|(?<=^\\W{0,6})(?:iniciando|começando|verificando|buscando|executando)",
    ],
    starting: ["agora vou|vou começar|deixa eu"],
    later: [
      "às \\d",
      "amanhã|próxim[oa]|mais tarde|(?:continuar|seguir|ficar) (?:\\w+ndo|de olho|atent[oa])|lembrar|avisar|pular",
    ],
  },
};
