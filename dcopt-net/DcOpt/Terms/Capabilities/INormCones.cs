namespace DcOpt;

/// <summary>The set where ‖a‖ ≤ t in each block (t, a).</summary>
internal interface INormCones : IBlockwise;
