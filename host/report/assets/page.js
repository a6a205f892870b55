import "./player.js";
import "./table.js";
