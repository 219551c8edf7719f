using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>The choices in <see cref="AugmentedLagrangian"/> that depend on its inner solver.</summary>
/// <param name="TakesWhole">Whether the solver models a coupling's penalty exactly, so that it may be large.</param>
/// <param name="PatternGap">The gap, as a share of x, within which zeros and plateaus are made exact.</param>
internal sealed record MultiplierRules(Func<Coupling, bool> TakesWhole, double PatternGap)
{
    public static MultiplierRules Smooth { get; } = new(_ => false, Pattern.Gap);

    public static MultiplierRules Cuts { get; } = new(LinearisedRows.Takes, Pattern.GapUnderCuts);

    public double FirstPenalty(Coupling coupling)
    {
        if (TakesWhole(coupling))
            return coupling.Map.IsAffine ? Penalty.FirstOfWholeAffine : Penalty.FirstOfWholeCurved;
        if (coupling.IsSet)
            return Penalty.FirstOfSet;
        return coupling.Outer.IsConvex ? Penalty.FirstOfConvex : Penalty.FirstOfNonconvex;
    }
}
