<script lang="ts">
  import type { List } from '../rows.js'
  import Confirm from '../ui/Confirm.svelte'

  let { list, did, name, onclose }: { list: List; did: string; name: string; onclose: () => void } = $props()
</script>

<Confirm
  title="Remove {name}?"
  action="Remove"
  onconfirm={() => list.revokeGrant(did, { keepInvited: true })}
  {onclose}
>
  <p>They keep what they have seen, but get nothing new. Open links are closed too, in case they hold one.</p>
</Confirm>
