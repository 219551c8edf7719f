namespace DcOpt;

/// <summary>Measures how the gradients change under a short move of every entry, with random signs.</summary>
internal sealed class GradientProbe(Problem problem)
{
    // Over a step that a polynomial of low degree describes, Δgradient·step is at most this many times its rise.
    private const double MostDegree = 8;

    // A rise below this share of the value may be rounding.
    private const double LeastRise = 1e-10;

    private const int MaxAttempts = 4;
    private const double Backoff = 1e-2;

    private readonly double[] point = new double[problem.Size], step = new double[problem.Size];
    private readonly double[] gradient = new double[problem.Size], moved = new double[problem.Size];
    private double[] rowGradient = [], part = [];
    private SplitMix random;
    private double value;
    private bool hasCurvedRows;

    /// <summary>The size of the change in each entry of the Lagrangian's gradient, for a whole move.</summary>
    public double[] Change { get; } = new double[problem.Size];

    /// <summary>Whether the gradient of f itself has changed in an entry, in any probe from this point.</summary>
    public bool[] IsCurved { get; } = new bool[problem.Size];

    public void CentreAt(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers)
    {
        random = new SplitMix(7);
        value = OwnGradient(x, gradient);
        IsCurved.AsSpan().Clear();
        hasCurvedRows = false;
        foreach (Coupling coupling in problem.Couplings)
            hasCurvedRows |= IsCurvedAndActive(coupling, multipliers);
        if (!hasCurvedRows)
            return;
        Vec.Grow(ref rowGradient, x.Length);
        Vec.Grow(ref part, x.Length);
        rowGradient.AsSpan().Clear();
        AddCurvedRows(x, multipliers, rowGradient);
    }

    /// <summary>Extrapolates from this fraction of the moves, or less. False if no step gave a sound measure.</summary>
    public bool TryMeasure(
        ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, ReadOnlySpan<double> moves, double fraction)
    {
        for (int attempt = 0; attempt < MaxAttempts; attempt++, fraction *= Backoff)
        {
            Displace(x, moves, fraction);
            if (!TryObjective())
                continue;
            if (hasCurvedRows)
            {
                Vec.Subtract(Change, rowGradient, Change);
                AddCurvedRows(point, multipliers, Change);
            }

            if (!Vec.IsFinite(Change))
                continue;
            for (int j = 0; j < x.Length; j++)
                Change[j] = Math.Abs(Change[j]) / fraction;
            return true;
        }

        return false;
    }

    /// <summary>
    /// Raises the sizes to those of the opaque terms' subgradients nearby: at a kink, those on its sides are the ones
    /// that cancel. A point where the terms have changed by more than the limit is not nearby.
    /// </summary>
    public void AddNearbySubgradients(
        ReadOnlySpan<double> x, ReadOnlySpan<double> moves, double fraction, double limit, Span<double> sizes)
    {
        double before = problem.Opaque.Value(x);
        for (int attempt = 0; attempt < MaxAttempts; attempt++, fraction *= Backoff)
        {
            Displace(x, moves, fraction);
            if (!(Math.Abs(problem.Opaque.Gradient(point, moved) - before) <= limit) || !Vec.IsFinite(moved))
                continue;
            Vec.RaiseToMagnitudes(moved, sizes);
            return;
        }
    }

    /// <summary>
    /// Whether the gradient of f in entry j changes by this much within this distance, on both sides.
    /// </summary>
    public bool IsWalledIn(ReadOnlySpan<double> x, int j, double distance, double change)
    {
        OwnGradient(x, gradient);
        x.CopyTo(point);
        foreach (double end in (ReadOnlySpan<double>)[x[j] - distance, x[j] + distance])
        {
            point[j] = Limits.Clip(problem.Simple.Box, j, end);
            bool isOpen = point[j] == end && OwnGradient(point, moved) < double.PositiveInfinity;
            if (isOpen && !(Math.Abs(moved[j] - gradient[j]) >= change))
                return false;
        }

        return true;
    }

    private static bool IsCurvedAndActive(Coupling coupling, ReadOnlySpan<double> multipliers) =>
        !coupling.Map.IsAffine && coupling.Map.IsSmooth && coupling.Rows(multipliers).ContainsAnyExcept(0.0);

    /// <summary>f as the caller wrote it.</summary>
    private double OwnGradient(ReadOnlySpan<double> x, Span<double> result)
    {
        double whole = problem.Smooth.GradientAside(x, result);
        if (problem.Convexification is not { } quadratic)
            return whole;
        Vec.Grow(ref part, x.Length);
        whole -= quadratic.Gradient(x, part);
        Vec.Subtract(result, part, result);
        return whole;
    }

    private void Displace(ReadOnlySpan<double> x, ReadOnlySpan<double> moves, double fraction)
    {
        for (int j = 0; j < x.Length; j++)
        {
            double move = fraction * moves[j] * Probes.RandomFactor(ref random);
            point[j] = Probes.MoveInside(problem.Simple.Box, j, x[j], move);
            step[j] = point[j] - x[j];
        }
    }

    /// <summary>Puts the change of ∇f in <see cref="Change"/>; false if the step met an exponential wall.</summary>
    private bool TryObjective()
    {
        double rise = OwnGradient(point, moved) - value - Vec.Dot(gradient, step);
        Vec.Subtract(moved, gradient, Change);
        bool isWall = rise > LeastRise * Math.Abs(value) && Vec.Dot(Change, step) > MostDegree * rise;
        if (isWall || !double.IsFinite(rise))
            return false;
        for (int j = 0; j < step.Length; j++)
            IsCurved[j] |= Change[j] != 0;
        return true;
    }

    private void AddCurvedRows(ReadOnlySpan<double> x, ReadOnlySpan<double> multipliers, Span<double> sum)
    {
        foreach (Coupling coupling in problem.Couplings)
        {
            if (!IsCurvedAndActive(coupling, multipliers))
                continue;
            coupling.Map.Adjoint(x, coupling.Rows(multipliers), part);
            Vec.AddScaled(1, part, sum);
        }
    }
}
