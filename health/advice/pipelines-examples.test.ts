import { expect, test } from "vitest";
import { isScripted, parsePrompt } from "./pipelines-prompt.ts";

/* Model-written prompts in the styles and languages of real jobs, with model-labelled answers. */

const F = "```";

const SCRIPTED = [
  "Run cd ~/clawd && git add -A && git commit -m 'auto backup' && git push origin main. Reply NO_REPLY when done.",
  "Nightly backup. Run these in order:\n1. restic backup /home/ops --tag nightly\n2. restic forget --keep-daily 7 --prune\n3. restic check\nIf any step fails, report the error. Otherwise reply NO_REPLY.",
  "Run the following commands and tell me if anything fails:\n- df -h /\n- free -m\n- systemctl is-active nginx",
  "When this job fires, run:\n1. git pull\n2. npm ci\n3. npm run build",
  "**Step 1:** Run `python3 ~/scripts/fetch.py`\n**Step 2:** Run `python3 ~/scripts/clean.py`\n**Step 3:** Run `python3 ~/scripts/upload.py`\nDo NOT send any message.",
  `## Step 1: Fetch\n${F}bash\npython3 fetch.py\n${F}\n## Step 2: Build\n${F}bash\npython3 analyze.py --daily\n${F}\n## Step 3: Upload\n${F}bash\nrclone copy out remote:out\n${F}`,
  "Execute: docker system prune -f; journalctl --vacuum-time=7d; apt-get autoremove -y",
  "Maintenance:\n1. brew update (refresh formulae)\n2. brew upgrade (install updates)\n3. brew cleanup (free space)",
  "1. `git fetch --all` - get latest\n2. `git gc` - compact\n3. `git push backup --mirror` - mirror",
  "Run python3 /opt/a/fetch.py, then run python3 /opt/a/merge.py, then run python3 /opt/a/push.py.",
  "Do not ask for confirmation, just run:\n1. git add -A\n2. git commit -m backup\n3. git push",
  '请依次执行以下命令，如果失败请报告错误：\n1. cd /root/.openclaw/workspace && git add .\n2. git commit -m "每日备份"\n3. git push origin main\n完成后回复 NO_REPLY',
  "第一步：运行 python3 /home/a/fetch.py\n第二步：运行 python3 /home/a/build.py\n第三步：运行 bash /home/a/deploy.sh",
  "执行 bash /root/a.sh，然后执行 bash /root/b.sh，最后执行 bash /root/c.sh。",
  "1. python3 /home/李/抓取.py\n2. python3 /home/李/清洗.py\n3. python3 /home/李/上传.py",
  "以下のコマンドを順番に実行してください。\n・git pull\n・npm ci\n・npm run build\n失敗した場合は報告してください。",
  "1. python3 fetch.py を実行\n2. python3 build.py を実行\n3. bash deploy.sh を実行する",
  "다음 명령어를 순서대로 실행하세요:\n1. `git pull`\n2. `npm ci`\n3. `pm2 restart app`",
  "Führe bitte nacheinander aus (nicht parallel):\n1. sudo apt-get update\n2. sudo apt-get -y upgrade\n3. sudo apt-get autoremove -y\nFalls etwas fehlschlägt, melde dich.",
  "Cada noche se ejecutan estos comandos:\n- pg_dump tienda > /backups/tienda.sql\n- gzip -f /backups/tienda.sql\n- rclone copy /backups b2:tienda",
  "Exécute dans l'ordre :\n1. `docker compose pull`\n2. `docker compose up -d`\n3. `docker image prune -f`\nRéponds « OK » si tout va bien.",
  "Rotina diária.\nPasso 1: execute bash scripts/coleta.sh\nPasso 2: execute node scripts/gera.js\nPasso 3: execute bash scripts/envia.sh",
  "Выполни по порядку, ничего не меняя:\n1) git -C /srv/site pull\n2) hugo --minify -s /srv/site\n3) rsync -a /srv/site/public/ web:/var/www/",
  "🔄 Sync\n1️⃣ git pull --rebase\n2️⃣ npm run sync\n3️⃣ git push",
  "1. /opt/venv/bin/python fetch.py\n2. .venv/bin/python build.py\n3. python3.11 push.py",
  `Run:\n${F}text\ngit pull\nnpm ci\nnpm test\n${F}`,
  "Use the exec tool to run:\nexec: bash ~/a.sh\nexec: bash ~/b.sh\nexec: bash ~/c.sh",
  "- [ ] git pull\n- [ ] npm ci\n- [ ] npm test",
  "1. Run 'git pull --rebase'\n2. Run 'npm ci'\n3. Run \"npm run build\"",
  "Run `gh pr list`, `gh issue list` and `git log --since=yesterday`. Summarize what happened in 5 bullets for the team.",
  "1. `git log --since=1.day`\n2. `gh pr list`\n3. `gh run list`\nFasse die Ergebnisse kurz zusammen.",
  "1. `df -h`\n2. `free -m`\n3. `docker ps`\n結果を要約してください。",
];

const NOT_SCRIPTED = [
  "Morning briefing:\n1. curl -s wttr.in/Berlin\n2. gog calendar list --today\n3. python3 news.py\n4. cat todo.md\nWrite a friendly briefing from the results.",
  "1. 运行 `python3 news.py`\n2. 运行 `python3 stock.py`\n3. 运行 `curl -s wttr.in`\n根据结果总结今天的要点，写一份早报。",
  "1. `df -h`\n2. `free -m`\n3. `docker ps`\nRedacta un resumen para el equipo.",
  "Keep the inbox tidy. Available commands:\n- `himalaya list --unread`\n- `python3 archive.py`\n- `python3 spam.py`",
  "Run `npm test`, `npm run lint` and `npm run build`. Fix any errors you find and open a PR.",
  "1. git pull\n2. Search the web for today's AI news and write a post in posts/\n3. git add -A\n4. git commit -m post\n5. git push",
  "Remind me to update the server. Tell me to run:\n1. sudo apt update\n2. sudo apt upgrade\n3. sudo reboot -f",
  "On Mondays only:\n- rm -rf /srv/cache\n- docker system prune -af\n- git gc --prune",
  "Check the disk. If it is over 90%, clean up.\n1. docker system prune -af\n2. rm -rf /tmp/build\n3. journalctl --vacuum-size=100M",
  "Check the service.\nForbidden commands:\n- rm -rf /data\n- git push --force\n- docker system prune -af",
  "Se o disco estiver cheio:\n- docker system prune -af\n- rm -rf /tmp/x\n- apt-get clean",
  "Voer deze nooit uit:\n- rm -rf /data\n- git push --force\n- docker system prune -af",
  "Run these if the disk is full:\n- docker system prune -af\n- rm -rf /tmp/x\n- apt-get clean",
  "检查服务，如果失败请执行：\n1. systemctl restart app\n2. docker restart db\n3. rm -rf /tmp/lock",
  "다음 명령어는 실행 금지:\n- rm -rf /data\n- git push --force\n- docker system prune -af",
];

test.each(SCRIPTED)("%j is scripted, and no prose gets into a command", (prompt) => {
  const parsed = parsePrompt(prompt);
  expect(isScripted(parsed)).toBe(true);
  for (const { text, obstacle } of parsed.commands) {
    expect(obstacle).toBeUndefined();
    expect(text).not.toMatch(/Reply|then|[(，。を]|^['"]|\w\.$/);
  }
});

test.each(NOT_SCRIPTED)("%j is not scripted", (prompt) => {
  expect(isScripted(parsePrompt(prompt))).toBe(false);
});

test.each([
  "Run `./restart.sh` if the check fails, and report it.",
  "Run the check. If it fails, tell me and run:\n- ./restart.sh",
  "Run the check, and if it fails, tell me and run `./restart.sh`",
  "1. rm -rf /srv/cache (only if the disk is full)",
  "Do not run these, just run the check:\n- ./restart.sh",
])("the command in %j depends on a condition", (prompt) => {
  expect(parsePrompt(prompt).commands).toMatchObject([{ obstacle: "depends on a condition" }]);
});
