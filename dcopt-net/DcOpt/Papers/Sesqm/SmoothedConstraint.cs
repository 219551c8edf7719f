using System.Numerics.Tensors;

namespace DcOpt;

/// <summary>
/// All constraints as one, h(c(x)) ≤ 0, and its smoothing g_μ = φ_μ(h_μ(c(x))) from section 5 of Xu, Pong and Zhang.
/// h is the largest of some pieces: the excess over each bound of a row, and one function for each other set.
/// </summary>
internal sealed class SmoothedConstraint
{
    /// <summary>The one piece of a problem without constraints, which is never active.</summary>
    private const double NoPiece = -1e100;

    private readonly Problem problem;
    private readonly Side[] sides;
    private readonly Coupling[] otherSets;
    private readonly double[] rows, pieces, shares;
    private readonly Term largest;

    public SmoothedConstraint(Problem problem)
    {
        this.problem = problem;
        sides = [.. problem.Couplings.Where(coupling => coupling.Outer.IsSeparable).SelectMany(FiniteSides)];
        otherSets = [.. problem.Couplings.Where(coupling => !coupling.Outer.IsSeparable)];
        rows = new double[problem.RowCount];
        pieces = new double[Math.Max(sides.Length + otherSets.Length, 1)];
        shares = new double[pieces.Length];
        largest = Support.LargestEntry.Bind(new(new Shape(pieces.Length)));
        Slopes = new double[problem.RowCount];
        Scales = Vec.Filled(problem.RowCount, 1);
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
        FindPieces(x, mu);
        Exact = TensorPrimitives.Max<double>(pieces);
        Smoothed = largest.MoreauEnvelope(pieces, 1, mu, shares) + mu / 2;
        SubgradientError = Exact - Vec.Dot(pieces, shares);
        Activation = Vec.Clip(Smoothed / mu + 0.5, 0, 1);
        ApplyChainRule();

        // φ_μ is max(t, 0) with its corner rounded off.
        double t = Smoothed;
        return Math.Abs(t) <= mu / 2 ? t * t / (2 * mu) + t / 2 + mu / 8 : Math.Max(t, 0);
    }

    private static IEnumerable<Side> FiniteSides(Coupling coupling)
    {
        Limits box = coupling.Outer.Box!;
        for (int k = 0; k < coupling.Size; k++)
        {
            if (double.IsFinite(box.Upper[k]))
                yield return new(coupling.Offset + k, 1, box.Upper[k]);
            if (double.IsFinite(box.Lower[k]))
                yield return new(coupling.Offset + k, -1, box.Lower[k]);
        }
    }

    /// <summary>Fills in the pieces, and the slopes of those that are not bounds.</summary>
    private void FindPieces(ReadOnlySpan<double> x, double mu)
    {
        foreach (Coupling coupling in problem.Couplings)
            coupling.Map.Apply(x, coupling.Rows(rows));
        Slopes.AsSpan().Clear();
        pieces[0] = NoPiece;
        for (int i = 0; i < sides.Length; i++)
            pieces[i] = sides[i].Sign * (rows[sides[i].Row] - sides[i].Bound) / Scales[sides[i].Row];
        for (int i = 0; i < otherSets.Length; i++)
        {
            Coupling set = otherSets[i];
            double scale = Scales[set.Offset];
            double excess = set.Term.SmoothedExcess(set.Rows(rows), mu * scale, set.Rows(Slopes));
            pieces[sides.Length + i] = excess / scale;
        }
    }

    private void ApplyChainRule()
    {
        for (int i = 0; i < otherSets.Length; i++)
            Vec.Scale(Activation * shares[sides.Length + i] / Scales[otherSets[i].Offset], otherSets[i].Rows(Slopes));
        for (int i = 0; i < sides.Length; i++)
            Slopes[sides[i].Row] += Activation * shares[i] * sides[i].Sign / Scales[sides[i].Row];
    }

    /// <summary>One bound of one row; the sign is 1 for an upper bound.</summary>
    private readonly record struct Side(int Row, double Sign, double Bound);
}
