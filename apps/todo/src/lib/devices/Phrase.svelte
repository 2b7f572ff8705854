<!-- @component The recovery phrase, and the person's word that they have saved it. -->
<script lang="ts">
  import { note } from '../device.svelte.js'
  import { getMe } from '../me.js'
  import CopyField from '../ui/CopyField.svelte'

  let { onsaved }: { onsaved: () => void } = $props()

  const me = getMe()

  function saved() {
    note(me.did, { hasSpareKey: true })
    onsaved()
  }
</script>

<p>
  These 24 words open your lists on any device. Write them down, or keep them in a password manager. Whoever
  has them can act as you, and nobody can give them back if they are lost.
</p>
<CopyField label="Your 24 words" value={me.identity.recoveryPhrase()} rows={8} />
<div class="row end"><button class="button primary" onclick={saved}>I have saved them</button></div>
