namespace DcOpt;

/// <summary>
/// The (α, η)-d-stationarity test of Lu, Zhou and Sun (2019, Definition 1): no piece of g within η of the top may
/// give a proximal step of size α that descends. A piece that fails the test is also a way out of the point.
/// </summary>
internal sealed class DirectionalTest(Problem problem, Certifier certifier)
{
    private readonly PieceChooser chooser = new(problem);
    private readonly double[] forward = new double[problem.Size], xi = new double[problem.Size], usual = new double[problem.Size];

    /// <summary>Whether the point of the last certificate, which passed, is d-stationary to the same tolerance.</summary>
    public bool Passes(ReadOnlySpan<double> x)
    {
        var (reach, force) = Scales(x);
        double alpha = reach / force;
        Vec.Step(x, -alpha, certifier.Balance, forward);
        bool complete = chooser.Choose(x, forward, alpha, Math.Min(certifier.Tolerance.Relative, 1e-6) * reach * force, xi);
        return complete && (!chooser.HadChoice || (problem.Couplings.Length == 0 && certifier.PassesWith(x, xi, 2)));
    }

    /// <summary>
    /// Looks for a better point by the steps of all pieces, however far below the top. Under couplings the point is
    /// only a new start, since a short step may leave the constraints.
    /// </summary>
    public bool TryEscape(ReadOnlySpan<double> x, double objective, Span<double> better)
    {
        var (reach, force) = Scales(x);
        problem.Subtracted.Gradient(x, usual);
        double noise = 1e-11 * (Math.Abs(objective) + Math.Abs(problem.Subtracted.Value(x)));
        for (double alpha = reach / force; alpha > 1e-12 * reach / force && !SolveScope.ShouldStop(); alpha /= 4)
        {
            Vec.Step(x, -alpha, certifier.Balance, forward);
            chooser.Choose(x, forward, alpha, problem.IsConstrained ? 1e-6 * reach * force : double.MaxValue, xi);
            chooser.Land(xi, better);
            if (Vec.MaxDistance(xi, usual) <= 1e-4 * Vec.MaxAbs(usual) || Vec.MaxDistance(better, x) <= 1e-6 * alpha * force)
                return false;
            if (problem.Couplings.Length > 0 || problem.Objective(better) < objective - noise)
                return true;
        }

        return false;
    }

    private (double Reach, double Force) Scales(ReadOnlySpan<double> x)
    {
        double reach = Math.Max(Vec.MaxAbs(x), 100 * problem.Small(x)) is > 0 and double size ? size : 1;
        new SplitMix(14).Fill(forward);
        Vec.Step(x, reach, forward, forward);
        problem.Simple.Box?.Clip(forward, forward);
        problem.Subtracted.Gradient(forward, xi);

        // At a kink the usual subgradient may be zero; one from further off shows the slopes of the pieces.
        double force = Math.Max(certifier.GradientSize, Vec.IsFinite(xi) ? 0.1 * Vec.MaxAbs(xi) : 0);
        return (reach, force > 1e-140 ? force : 1);
    }
}
