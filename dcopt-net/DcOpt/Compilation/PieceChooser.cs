namespace DcOpt;

/// <summary>
/// Chooses the linearisation ξ of g that gives the best proximal step u = prox_αP(w + αξ) from x. Each term of g
/// picks its own piece in turn, with the others held.
/// </summary>
internal sealed class PieceChooser(Problem problem) : PieceJudge
{
    private readonly double[] x = new double[problem.Size], w = new double[problem.Size];
    private readonly double[] forward = new double[problem.Size], landing = new double[problem.Size];

    // While one term chooses: its own slope, the sum of the other terms' slopes, and the two together.
    private readonly double[] own = new double[problem.Size], others = new double[problem.Size];
    private readonly double[] total = new double[problem.Size];
    private double alpha, weight;
    private bool wasAsked;

    /// <summary>Rates a whole slope in place of the step's model, for the methods that compare true values.</summary>
    public delegate double Rating(ReadOnlySpan<double> slope, ReadOnlySpan<double> landing);

    public Rating? Rate { get; init; }

    /// <summary>Whether a sum of maxima must be rated too, and may not use the separable model.</summary>
    public bool RatesWholeSteps { get; init; }

    public bool WithMixtures { get; init; }

    /// <summary>Whether any term had more than one piece to offer in the last choice.</summary>
    public bool HadChoice { get; private set; }

    public override bool IsSeparable => problem.Simple.IsSeparable && !RatesWholeSteps;

    public override bool IsQuadratic => problem.Simple.IsEmpty && Rate is null;

    public override bool TakesMixtures => WithMixtures;

    /// <summary>A rating evaluates g in the middle of a choice, so the choice then needs copies of its own.</summary>
    private Summand[] Parts => field ??= Rate is null
        ? problem.Subtracted.Parts
        : [.. problem.Subtracted.Parts.Select(part => part with { Term = part.Term.Bind(problem.Binding) })];

    /// <summary>Sets x, w and α.</summary>
    public void Aim(ReadOnlySpan<double> point, ReadOnlySpan<double> forwardPoint, double step)
    {
        point.CopyTo(x);
        forwardPoint.CopyTo(w);
        alpha = step;
    }

    /// <summary>Aims, and chooses.</summary>
    public bool Choose(
        ReadOnlySpan<double> point, ReadOnlySpan<double> forwardPoint, double step, double eta, Span<double> xi)
    {
        Aim(point, forwardPoint, step);
        return Choose(eta, xi);
    }

    /// <summary>Writes ξ; returns whether it is surely the best among the pieces within eta of the top.</summary>
    public bool Choose(double eta, Span<double> xi)
    {
        if (Parts.Length == 1)
            xi.Clear();
        else
            problem.Subtracted.Gradient(x, xi);
        int choices = 0;
        bool complete = true;
        foreach (var (factor, term) in Parts)
        {
            xi.CopyTo(others);
            if (Parts.Length > 1)
            {
                term.Gradient(x, own);
                Vec.AddScaled(-factor, own, others);
            }

            weight = factor;
            wasAsked = false;
            complete &= term.ChoosePiece(x, eta / factor, this, own);
            choices += wasAsked ? 1 : 0;
            Vec.Step(others, factor, own, xi);
        }

        HadChoice = choices > 0;
        return complete && choices <= 1;
    }

    /// <summary>The step u for a slope.</summary>
    public void Land(ReadOnlySpan<double> xi, Span<double> u)
    {
        Vec.Step(w, alpha, xi, forward);
        problem.Simple.Prox(forward, alpha, u);
    }

    public override double Cost(ReadOnlySpan<double> slope, double gap)
    {
        LandOwn(slope);
        if (Rate is not null)
            return Rate(total, landing) / weight;
        double cost = problem.Simple.Change(x, landing);
        for (int j = 0; j < x.Length; j++)
            cost += SmoothModel(j, landing[j] - x[j], total[j]);
        return cost / weight + gap;
    }

    public override double CoordinateCost(int j, double slope)
    {
        wasAsked = true;
        double xi = others[j] + weight * slope;
        double u = problem.Simple.ProxAt(j, w[j] + alpha * xi, alpha);
        return (problem.Simple.ChangeAt(j, x[j], u) + SmoothModel(j, u - x[j], xi)) / weight;
    }

    public override void Move(ReadOnlySpan<double> slope, Span<double> displacement)
    {
        LandOwn(slope);
        Vec.Subtract(landing, x, displacement);
    }

    /// <summary>The change of (uⱼ − wⱼ)²/2α − ξⱼuⱼ as uⱼ moves from xⱼ.</summary>
    private double SmoothModel(int j, double move, double xi) => move * ((move / 2 + x[j] - w[j]) / alpha - xi);

    private void LandOwn(ReadOnlySpan<double> slope)
    {
        wasAsked = true;
        Vec.Step(others, weight, slope, total);
        Land(total, landing);
    }
}
