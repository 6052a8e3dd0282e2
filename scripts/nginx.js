/** @type {import("./debian.js").Package} */
export const NGINX = {
  name: "nginx",
  programs: ["nginx"],
  folder: "/usr/sbin",
  elsewhere: "On macOS: brew install nginx",
};
