<!-- @component What becomes of this device's lists when it takes on others. -->
<script lang="ts">
  import { getMe } from '../me.js'

  const me = getMe()
</script>

<p>
  The lists that <strong><bdi>{me.shownName}</bdi></strong> has on this device are put away, not merged or deleted.
  You can switch back to them at any time, in Settings.
</p>
