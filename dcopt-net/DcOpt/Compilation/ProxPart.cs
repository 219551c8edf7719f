namespace DcOpt;

/// <summary>
/// P(x) = weight·core(x) + Σ wⱼ|xⱼ| inside a box: terms with one exact prox between them. Any of the three may be
/// missing. The other files of this class each hold one job:
/// Absorbing decides which terms may join; Prox gives the value and the prox; Entries works on one entry at a time;
/// Stationarity gives residuals and their scales; Parts takes in terms on some of the entries.
/// </summary>
internal sealed partial class ProxPart(int size, Limits? box = null)
{
    private Term? core;
    private double weight;
    private WeightedL1 l1;

    // The core, if it is a sum of one penalty for each entry.
    private ScalarPenalty? entrywise;

    // If not null, the entrywise core acts on units ∘ x.
    private double[]? units;

    // Work arrays: the point that a prox is taken at, and that point after soft thresholding.
    private double[] point = [], thresholded = [];

    public Limits? Box { get; private set; } = box;

    public Term? Core => core;

    public double CoreWeight => weight;

    public bool IsEmpty => core is null && l1.IsAbsent && Box is null;

    public bool IsSeparable => core is null || entrywise is not null;

    public bool IsConvex => core?.Is(Traits.Convex) ?? true;

    public bool IsSet => l1.IsAbsent && (core?.Is(Traits.Set) ?? true);

    /// <summary>Whether the prox can move a point that is stationary to first order.</summary>
    public bool CanJump => Partwise?.CanJump ?? (!IsConvex && !core!.Is(Traits.Set));

    /// <summary>Whether a separable part treats all entries alike.</summary>
    public bool IsUniform => IsSeparable && Box is null && l1.IsUniform && IsCoreUniform;

    /// <summary>The core, if it is a penalty on group norms and all there is.</summary>
    public IGroupPenalty? Radial => l1.IsAbsent && Box is null ? core as IGroupPenalty : null;

    /// <summary>Whether the residual in one entry may depend on the gradient in another, outside its group.</summary>
    public bool TiesEntries => !IsSeparable && Radial is null && PlainLimit is null;

    /// <summary>Whether <see cref="InUnits"/> may be used. A limit on the nonzeros holds in any units.</summary>
    public bool AllowsUnits => Partwise?.AllowsUnits ?? (units is null && IsFreeOfUnits);

    private bool IsFreeOfUnits => IsSeparable || PlainLimit is not null;

    /// <summary>Whether an entrywise core, if there is one, has the same strength and unit in all entries.</summary>
    private bool IsCoreUniform => units is null && (entrywise is null || entrywise.Lam.IsScalar);

    /// <summary>The core, if it only limits the number of nonzeros.</summary>
    private ICardinalityLimit? PlainLimit => core is ICardinalityLimit { OnSupport: (null, null) } limit ? limit : null;

    /// <summary>The same ℓ1 norm with another bound core, or none, in another box.</summary>
    public ProxPart With(Term? otherCore, Limits? otherBox) => new(size, otherBox)
    {
        core = otherCore,
        entrywise = EntrywisePenaltyOf(otherCore),
        weight = weight,
        l1 = l1,
    };

    /// <summary>The same with a multiple of the core.</summary>
    public ProxPart Weighted(double factor) => new(size, Box)
    {
        core = core,
        entrywise = entrywise,
        weight = factor * weight,
        l1 = l1,
    };

    /// <summary>The same terms as a function of u, where x = scales ∘ u. Tied entries must share a scale.</summary>
    public ProxPart InUnits(double[] scales) => new(size, Box?.DividedBy(scales))
    {
        core = IsFreeOfUnits
            ? core
            : Partwise?.InUnits(scales) ?? new InOneUnit(core!, Box, scales[0]).Bind(new(core!.Shape)),
        entrywise = entrywise,
        weight = weight,
        l1 = l1.InUnits(scales),
        units = entrywise is null ? null : scales,
    };

    private static ScalarPenalty? EntrywisePenaltyOf(Term? term) => (term as IEntrywisePenalty)?.Penalty;
}
