namespace DcOpt;

/// <summary>
/// All constraints as one, h(c(x)) ≤ 0, and its smoothing φ_μ(h_μ(c(x))) from section 5 of Xu, Pong and Zhang. h is the
/// largest of the bounded rows' excesses and of one function for each other set.
/// </summary>
internal sealed class SmoothedConstraint
{
    private readonly Problem problem;
    private readonly double[] rows, pieces, shares;
    private readonly (int Row, double Sign, double Bound)[] sides;
    private readonly Coupling[] wholes;
    private readonly Term largest;

    public SmoothedConstraint(Problem problem)
    {
        this.problem = problem;
        wholes = [.. problem.Couplings.Where(coupling => !coupling.Outer.IsSeparable)];
        sides = [.. problem.Couplings.Except(wholes)
            .SelectMany(coupling => Enumerable.Range(0, coupling.Size).SelectMany(k =>
                new (int Row, double Sign, double Bound)[] { (coupling.Offset + k, 1, coupling.Outer.Box!.Upper[k]), (coupling.Offset + k, -1, coupling.Outer.Box.Lower[k]) }))
            .Where(side => double.IsFinite(side.Bound))];
        (rows, Slopes, Scales) = (new double[problem.RowCount], new double[problem.RowCount], Vec.Filled(problem.RowCount, 1));
        (pieces, shares) = (new double[Math.Max(sides.Length + wholes.Length, 1)], new double[Math.Max(sides.Length + wholes.Length, 1)]);
        largest = Support.LargestEntry.Bind(new(new Shape(pieces.Length)));
    }

    /// <summary>The divisor of each row.</summary>
    public double[] Scales { get; }

    /// <summary>The gradient of the smoothing with respect to c, at the point last evaluated.</summary>
    public double[] Slopes { get; }

    /// <summary>h_μ(c(x)).</summary>
    public double Smoothed { get; private set; }

    /// <summary>h(c(x)).</summary>
    public double Exact { get; private set; }

    /// <summary>h(c) − ⟨c, ∇h_μ⟩, which is 0 when the gradient is a subgradient of h.</summary>
    public double SubgradientError { get; private set; }

    /// <summary>φ'_μ.</summary>
    public double Activation { get; private set; }

    /// <summary>g_μ(x).</summary>
    public double Evaluate(ReadOnlySpan<double> x, double mu)
    {
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(x, coupling.Rows(rows));
        Slopes.AsSpan().Clear();
        pieces[0] = -1e100;
        for (int i = 0; i < sides.Length; i++)
            pieces[i] = sides[i].Sign * (rows[sides[i].Row] - sides[i].Bound) / Scales[sides[i].Row];
        for (int i = 0; i < wholes.Length; i++)
        {
            double scale = Scales[wholes[i].Offset];
            pieces[sides.Length + i] = wholes[i].Term.SmoothedExcess(wholes[i].Rows(rows), mu * scale, wholes[i].Rows(Slopes)) / scale;
        }

        Exact = System.Numerics.Tensors.TensorPrimitives.Max<double>(pieces);
        double t = Smoothed = largest.MoreauEnvelope(pieces, 1, mu, shares) + mu / 2;
        (SubgradientError, Activation) = (Exact - Vec.Dot(pieces, shares), Vec.Clip(t / mu + 0.5, 0, 1));
        for (int i = 0; i < wholes.Length; i++)
            Vec.Scale(Activation * shares[sides.Length + i] / Scales[wholes[i].Offset], wholes[i].Rows(Slopes));
        for (int i = 0; i < sides.Length; i++)
            Slopes[sides[i].Row] += Activation * shares[i] * sides[i].Sign / Scales[sides[i].Row];
        return Math.Abs(t) <= mu / 2 ? t * t / (2 * mu) + t / 2 + mu / 8 : Math.Max(t, 0);
    }
}
