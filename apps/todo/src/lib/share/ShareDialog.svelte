<script lang="ts" module>
  export const loadSharing = () => import('./Sharing.svelte')
</script>

<script lang="ts">
  import type { List } from '../rows.js'
  import Dialog from '../ui/Dialog.svelte'
  import Lazy from '../ui/Lazy.svelte'

  let { list, canInvite, onclose }: { list: List; canInvite: boolean; onclose: () => void } = $props()
</script>

<Dialog title={canInvite ? 'Invite people' : 'People on this list'} {onclose}>
  <Lazy load={loadSharing}>
    {#snippet children(Sharing)}<Sharing {list} {canInvite} />{/snippet}
  </Lazy>
</Dialog>
