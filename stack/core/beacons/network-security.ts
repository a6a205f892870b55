import { type NetworkKey, PRIMARY_SUBNET, type Subnet, type Subnets } from "../keys/subnets.ts";
import type { IvIndex } from "../network/iv-index.ts";
import type { SecurityState } from "./secure-beacon-format.ts";

/** Tells and follows the Key Refresh and IV Update flags, whatever message carries them. */
export class NetworkSecurity {
  constructor(
    private readonly subnets: Subnets,
    private readonly iv: IvIndex,
  ) {}

  stateOf(subnet: Subnet): SecurityState {
    return { keyRefresh: subnet.phase === 2, ivUpdate: this.iv.updating, ivIndex: this.iv.index };
  }

  /** Acts on a state that was authenticated with `key` (Mesh Protocol 3.11.4, 3.11.5). */
  follow(subnet: Subnet, key: NetworkKey, state: SecurityState): void {
    const { iv, subnets } = this;
    const isNewKey = key === subnet.newest;
    if (subnet.phase === 2 && !isNewKey) return;
    if (subnet.phase === 0 && state.keyRefresh) return;
    if (!iv.updating && !iv.isPlausible(state.ivIndex)) return;
    // A guest on another subnet must not be able to move the IV Index.
    const leadsIv = subnet.netKeyIndex === PRIMARY_SUBNET || !subnets.find(PRIMARY_SUBNET);
    if (!leadsIv && state.ivIndex > iv.index) return;

    if (subnet.phase !== 0 && isNewKey) {
      subnets.setPhase(subnet.netKeyIndex, state.keyRefresh ? 2 : 3);
      // The app has heard of that, and may have reset the node.
      if (!subnets.all.includes(subnet)) return;
    }
    if (leadsIv) iv.observe(state.ivIndex, state.ivUpdate);
  }
}
