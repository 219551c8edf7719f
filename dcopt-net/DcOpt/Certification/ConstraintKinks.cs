namespace DcOpt;

/// <summary>
/// At a kink of a constraint the multipliers balance one subgradient, and another may open a way down. The others are
/// sampled on opposite sides of x.
/// </summary>
internal sealed class ConstraintKinks(Problem problem, Certifier certifier)
{
    public const int Samples = 4;

    // The sides are sampled at this share of the size of x: beyond a solve's error, and too near to show curvature.
    private const double Near = 1e-7;

    // A new start lies this much further out.
    private const double Beyond = 1e4;

    // A residual within this many tolerances still counts as balanced.
    private const double Allowance = 10;

    private readonly double[] move = new double[problem.Size], point = new double[problem.Size];
    private readonly double[] slope = new double[problem.Size], part = new double[problem.Size];

    public static bool MayOccur(Problem problem) => problem.Couplings.Any(coupling => !coupling.Map.IsSmooth);

    /// <summary>
    /// Whether the last certificate, of x, fails with the subgradients on one side. If so, writes a start on that side.
    /// </summary>
    public bool IsUnbalanced(ReadOnlySpan<double> x, int sample, Span<double> start)
    {
        var random = new SplitMix((ulong)(21 + sample / 2));
        Probes.Displacement(x, problem.Small(x) > 0 ? problem.Small(x) : 1, ref random, move);
        Vec.Scale(sample % 2 == 0 ? Near : -Near, move);
        Vec.Step(x, 1, move, point);
        problem.Simple.Box?.Clip(point, point);
        problem.Subtracted.Gradient(x, slope);
        AddKinkedRows(1, x);
        AddKinkedRows(-1, point);
        Vec.Subtract(point, x, move);
        Vec.Step(x, Beyond, move, start);
        problem.Simple.Enter(start);
        return !certifier.PassesWith(x, slope, Allowance);
    }

    private void AddKinkedRows(double sign, ReadOnlySpan<double> x)
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Map.IsSmooth)
                continue;
            coupling.Map.Adjoint(x, coupling.Rows(certifier.Multipliers), part);
            Vec.AddScaled(sign, part, slope);
        }
    }
}
