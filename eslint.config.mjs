import js from "@eslint/js";
import globals from "globals";

export default [
  {
    files: ["edge/service/pages/**/*.js"],
    languageOptions: { globals: globals.browser },
    rules: {
      ...js.configs.recommended.rules,
      eqeqeq: "error",
      "no-eval": "error",
      "no-implied-eval": "error",
      "no-var": "error",
      "prefer-const": "error",
      "no-restricted-syntax": [
        "error",
        {
          selector: "CallExpression[callee.name=/^(t|parts)$/][arguments.0.type!='Literal']",
          message: "Write the English text as one literal, so that the tests find it.",
        },
        {
          selector: "CallExpression[callee.name=/^(t|parts)$/]:not(:function *)",
          message: "Translate when the text is drawn. At import, the language is not yet known.",
        },
      ],
    },
  },
];
