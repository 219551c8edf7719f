using static DcOpt.MultiplierSettings;

namespace DcOpt;

/// <summary>Turns the zeros, plateaus and supports that the iterates only tend to into exact ones.</summary>
internal sealed class ExactPattern(Problem problem, Envelope lagrangian, Request request)
{
    private readonly PatternSolver? solver = request.Tolerance is { } limit ? PatternSolver.For(problem, limit) : null;
    private double widest;

    /// <summary>Whether a solve on the plateaus can end the run. It knows no set but a box.</summary>
    public bool CanFinish => solver is not null && problem.Simple.IsSeparable;

    public void Start(ReadOnlySpan<double> x0)
    {
        widest = 0;
        solver?.Start(request.ForgetsPattern ? [] : x0);
    }

    /// <inheritdoc cref="PatternSolver.TryFinish"/>
    public bool TryFinish(Span<double> x, Span<double> multipliers, double relativeGap) =>
        solver is not null && solver.TryFinish(x, lagrangian.Nearest, multipliers, relativeGap);

    /// <summary>Gives x the zeros and plateaus of the rows' prox, unless that would take it out of a set.</summary>
    public void Impose(Span<double> x)
    {
        solver?.Flatten(x, lagrangian.Nearest);
        if (problem.Simple.Core is { } core && core.Is(Traits.Set) && !core.Is(Traits.Shrinking))
            return;
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.CopyZeros(coupling.Rows(lagrangian.Nearest), x);
        problem.Simple.Box?.Clip(x, x);
    }

    /// <summary>
    /// The scales follow x, so iterates that head for zero would shrink for ever, paying for each jump.
    /// </summary>
    public void SnapCollapseToZero(Span<double> x)
    {
        widest = Math.Max(widest, Vec.MaxAbs(x));
        if (solver is null || Vec.MaxAbs(x) > Pattern.Collapse * widest)
            return;
        x.Clear();
        problem.Simple.Enter(x);
    }

    /// <summary>
    /// Only a huge penalty keeps a small nonzero from trading places with a zero that has a large multiplier. So
    /// once a sparsity limit nearly holds its support is fixed, and a moderate penalty does the rest.
    /// </summary>
    public void FreezeSupports(RowPenalties penalties)
    {
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            if (coupling.Support is null || lagrangian.Frozen[i] is not null)
                continue;
            Span<double> c = coupling.Rows(lagrangian.Rows), z = coupling.Rows(lagrangian.Nearest);
            if (Vec.SquaredDistance(c, z) > Pattern.NearlySparse * Vec.Dot(c, c))
                continue;
            var support = new SupportBox((ICardinalityLimit)coupling.Term, null);
            support.Settle(z, coupling.Map.IsIdentity ? problem.Simple : null);
            lagrangian.Frozen[i] = new ProxPart(coupling.Size, support.Box);
            penalties.Cap(coupling, Penalty.MaxOnSupport);
        }
    }
}
