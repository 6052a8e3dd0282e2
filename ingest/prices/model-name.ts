/*
 * Reduces the many spellings of a model's name to keys that can be compared for equality. Only differences that are
 * listed here are ignored. Any other word or number makes it a different model, so an unknown variant gets no price.
 */

export interface ModelName {
  /**
   * In the order written, without vendor prefixes. The date of a snapshot (a dated release of a model) is one word that
   * starts with `@`.
   */
  words: string[];
  /** The version's digits without separators, because `4.5` is also written `4-5`, `4p5` and `45`. */
  version: string;
}

/** Amazon Bedrock puts a region and a vendor before a model's name, and a revision after it. */
const BEDROCK_PREFIX =
  /^(?:(?:us|us-gov|eu|apac|au|jp|ca|global|regional)\.)?(?:anthropic|amazon|meta|mistral|openai|google|qwen|nvidia|cohere|writer|moonshot|moonshotai|minimax|zai)\.(?=[a-z])/;
const BEDROCK_REGION = /^(?:us|eu|apac|global)\./;
const BEDROCK_REVISION = /-v?\d:\d+$|(?<=claude.{1,40})-v\d(?=@|$)/;
/** These choose a route or a context window, and not a model. */
const ROUTING_SUFFIX = /\[\d+[km]\]$|[:-]cloud$|:(?:nitro|floor|exacto)$/;
const VENDOR_PREFIX =
  /^(?:(?:hf|openai|anthropic|google|meta|nvidia|zai-org|zai|z-ai|zhipu|moonshotai|moonshot(?=.kimi)|xai|x-ai|xiaomi|alibaba|stepfun|databricks)[-_: ]+)+(?=[a-z])/;
/** Nobody can publish a derivative of these models, so one word before the name is a reseller's. `ft` is a fine-tune. */
const RESELLER_PREFIX = /^(?!ft:)[a-z]+[-_: ]+(?=claude|gemini|gpt-?\d)/;
const DATE =
  /(?<![\d.])(?:20\d\d-?[01]\d-?[0-3]\d|2\d[01]\d[0-3]\d|[01]\d-20\d\d|(?:0[1-9]|1[0-2])-?[0-3]\d|00\d)(?![\da-z])/;
/** Matches a size such as `8x7b`, `a22b` or `1.5b`, a name such as `4o`, a number, or a word. */
const TOKEN = /\d+x\d+b|(?:fp|nvfp|bf|int)\d+|[ae]?\d+(?:\.\d+)?b(?![a-z])|\d+[a-z](?![a-z])|\d+|\p{L}+/gu;

/** A word that a family's name implies, as `k` in `kimi-k2.5` and `claude` in `claude-opus-4.6`. */
const IMPLIED_WORDS: Readonly<Record<string, string>> = {
  kimi: "k",
  minimax: "m",
  opus: "claude",
  sonnet: "claude",
  haiku: "claude",
};
/**
 * Words that do not make it a different model: a release stage, a snapshot, the number format of the weights, or the
 * count of active parameters (`a22b`) of a model whose total size is also named.
 */
const INCIDENTAL_WORD =
  /^(?:@.*|latest|preview|beta|exp|instruct|it|maas|tee|awq|(?:fp|nvfp|bf|int)\d+|a\d+b|customtools)$/;
const SNAPSHOT_WORD = /^(?:@.*|latest)$/;
const EFFORT_WORD = /^(?:none|minimal|low|medium|high|xhigh)$/;
const THINKING_WORD = /^(?:thinking|think|nothinking|reasoning|non)$/;
/** In these families thinking is a setting. In others, such as Qwen, it names a separate model. */
const THINKS_ON_REQUEST = /^(?:opus|sonnet|haiku|claude|gemini|gpt|grok|glm|deepseek|kimi)$/;

/** `name` may be a path such as `nvidia/moonshotai/kimi-k2.5`, of which only the last segment names the model. */
export function parseModelName(name: string): ModelName {
  const bare = (name.normalize("NFKC").toLowerCase().split("/").at(-1) ?? "")
    .trim()
    .replace(ROUTING_SUFFIX, "")
    .replace(BEDROCK_PREFIX, "")
    .replace(BEDROCK_REGION, "")
    .replace(BEDROCK_REVISION, "")
    .replace(VENDOR_PREFIX, "")
    .replace(RESELLER_PREFIX, "")
    .replace(/^k(?=\d)/, "kimi-")
    // MiniMax first sold its highspeed models under the name Lightning.
    .replace(/(?<=^minimax-m2\.[15]-)lightning$/, "highspeed")
    .replace(/(?<=\d)p(?=\d)/g, ".")
    .replace(/(?<![a-z\d])v(?=\d)/g, "");
  const date = DATE.exec(bare)?.[0];
  const tokens = bare.replace(DATE, " ").match(TOKEN) ?? [];
  const numbers = tokens.filter(isNumber);
  if (numbers.length > 1 && numbers.at(-1) === "0") numbers.pop();
  const implied = tokens.map((token) => (Object.hasOwn(IMPLIED_WORDS, token) ? IMPLIED_WORDS[token] : undefined));
  // `deepseek-chat` is a model, but `deepseek-chat-v3.1` is another spelling of `deepseek-v3.1`.
  if (tokens[0] === "deepseek" && numbers.length > 0) implied.push("chat");
  const words = tokens.filter((token) => !isNumber(token) && !implied.includes(token));
  return { words: date === undefined ? words : [`@${date.replaceAll("-", "")}`, ...words], version: numbers.join("") };
}

/** Equal for names that differ only in case, separators, word order and vendor prefixes. */
export function exactKey({ words, version }: ModelName): string {
  return `${words.toSorted().join(" ")}#${version}`;
}

/** Also equal for the snapshots and release stages of one version of a model. */
export function looseKey(name: ModelName): string {
  const ignored = isVersioned(name) ? INCIDENTAL_WORD : SNAPSHOT_WORD;
  return exactKey({ ...name, words: name.words.filter((word) => !ignored.test(word)) });
}

/** Removes the words that say how hard the model was asked to think, which does not change the price of a token. */
export function withoutEffort(name: ModelName): ModelName {
  if (!isVersioned(name)) return name;
  const words = EFFORT_WORD.test(name.words.at(-1) ?? "") ? name.words.slice(0, -1) : name.words;
  const isSetting = words.some((word) => THINKS_ON_REQUEST.test(word));
  return { ...name, words: isSetting ? words.filter((word) => !THINKING_WORD.test(word)) : words };
}

/** A name with no version or size, such as `claude-opus`, means different models at different times. */
export function isVersioned({ words, version }: ModelName): boolean {
  return version !== "" || words.some((word) => /^\d/.test(word));
}

function isNumber(token: string): boolean {
  return /^\d+$/.test(token);
}
