export const $ = (id) => document.getElementById(id);

// Children that are strings go in as text, so no name can run as code.
export function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export const button = (text, onclick) => element("button", { type: "button", onclick }, text);
