import { backEnds } from "./back-ends.ts";
import { captureTour } from "./capture-tour.ts";

export default ({ seed }) => captureTour(seed, backEnds.C);
