// The scope by itself, as `glucoedge scope` serves it.

import { request } from "../common/api.js";
import { byId, fill } from "../common/dom.js";
import { scopeView } from "./scope.js";

fill(byId("view"), scopeView((method, path, options) => request(method, `/operator${path}`, options), true).content);
