namespace DcOpt;

/// <summary>
/// Steps on an augmented Lagrangian whose quadratic rows are dear to evaluate. As in SQP (Wilson 1963), the rows are
/// linearised and their Hessians summed into that of the Lagrangian, so the model reads one matrix where the rows read
/// many. First-order steps minimise it, up to a radius (Steihaug 1983), and a line search checks the result.
/// </summary>
internal sealed class CondensedSteps : ModelSteps, IObjective
{
    private const int MaxModelSteps = 150;

    // The summed Hessian is kept while the multipliers stay this close to those it was made with.
    private const double StaleShare = 0.2;

    private readonly Problem problem, rest;
    private readonly Summand[] quadratics;
    private readonly Envelope envelope, model;
    private readonly Method minimiser;
    private readonly DenseHessian hessian;
    private readonly DenseMatrix curvature;
    private readonly double[] direction, image, summedWith, quadraticSlope;
    private bool isSummed;
    private double quadraticValue, radius = double.NaN;

    public CondensedSteps(Problem problem, Envelope envelope)
        : base(envelope, problem.Simple, problem.Size)
    {
        int n = problem.Size;
        (this.problem, this.envelope, hessian) = (problem, envelope, new(n));
        quadratics = [.. problem.Smooth.Parts.Where(part => part.Term.Is(Traits.QuadraticForm))];
        rest = problem.With(problem.Tilt, keepSubtracted: true, smooth: new([.. problem.Smooth.Parts.Where(part => !part.Term.Is(Traits.QuadraticForm))], n));
        Coupling[] linearised = [.. problem.Couplings.Select(coupling => coupling.Map.HasConstantCurvature ? coupling.Through(new Linearisation(coupling.Map)) : coupling)];
        model = new Envelope(problem.With(problem.Tilt, keepSubtracted: true, couplings: linearised), this);
        minimiser = Engine.FirstOrder(model, problem.Simple, n, isRestartedOften: true);
        (direction, image, summedWith) = (new double[n], new double[n], new double[problem.RowCount]);
        (quadraticSlope, curvature) = (new double[n], hessian.Matrix.AsOperator());
    }

    /// <summary>Whether the model is several times cheaper to evaluate than the problem.</summary>
    public static bool Pays(Problem problem)
    {
        double saved = problem.Couplings.Where(coupling => coupling.Map.HasConstantCurvature).Sum(coupling => coupling.Map.Work - 2.0 * coupling.Size * problem.Size);
        return problem is { CallsBack: false, Simple.IsConvex: true } && saved > 1e5 && saved > 3 * (problem.Work - saved + (double)problem.Size * problem.Size);
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        model.CopySettings(envelope);
        radius = double.NaN;
    }

    protected override Progress Descend()
    {
        for (int attempt = 0; attempt < 3 && !SolveScope.ShouldStop(); attempt++)
        {
            Condense();

            // The last attempt is one plain step, which descends whatever the model's curvature.
            MinimiseModel(attempt < 2 ? MaxModelSteps : 1);
            double length = Vec.Norm(direction);
            if (!TrySearch(direction))
            {
                radius = length / 10;
                continue;
            }

            radius = Search.Length < 1 ? 2 * Search.Length * length : Math.Max(radius, 4 * Search.Length * length);
            return Advance();
        }

        return Progress.Stalled;
    }

    double IObjective.Value(ReadOnlySpan<double> x) => rest.Value(x) + SummedPart(x);

    /// <summary>The objective, plus the curvature that the linearised rows have lost.</summary>
    double IObjective.Gradient(ReadOnlySpan<double> x, Span<double> slope)
    {
        double value = rest.Gradient(x, slope) + SummedPart(x);
        Vec.AddScaled(1, image, slope);
        Vec.AddScaled(1, quadraticSlope, slope);
        return value;
    }

    private double SummedPart(ReadOnlySpan<double> x)
    {
        Vec.Subtract(x, X, direction);
        if (Vec.Nonzeros(direction) == 0)
            image.AsSpan().Clear();
        else
            curvature.MultiplyByTriangle(direction, image);
        return quadraticValue + Vec.Dot(direction, quadraticSlope) + Vec.Dot(direction, image) / 2;
    }

    private void Condense()
    {
        envelope.Penalty(X);
        quadraticValue = problem.Gradient(X, quadraticSlope) - rest.Gradient(X, image);
        Vec.Subtract(quadraticSlope, image, quadraticSlope);
        bool isStale = !isSummed;
        for (int i = 0; i < problem.Couplings.Length; i++)
        {
            Coupling coupling = problem.Couplings[i];
            if (!coupling.Map.HasConstantCurvature)
                continue;
            ((ILocalModel)model.Problem.Couplings[i].Map).MoveTo(X);
            isStale |= Drift(coupling) > StaleShare;
        }

        model.Changed();
        if (!isStale)
            return;
        envelope.Estimate.CopyTo(summedWith, 0);
        isSummed = true;
        hessian.Clear();
        foreach (var (weight, term) in quadratics)
            term.AddHessian(X, weight, hessian);
        foreach (Coupling coupling in problem.Couplings)
        {
            if (coupling.Map.HasConstantCurvature)
                coupling.Map.AddCurvature(X, coupling.Rows(summedWith), hessian);
        }
    }

    /// <summary>The relative change of the multipliers. Dividing by the root of a row's penalty makes that independent of its units.</summary>
    private double Drift(Coupling coupling)
    {
        double change = 0, size = 0;
        for (int row = coupling.Offset; row < coupling.Offset + coupling.Size; row++)
        {
            double unit = Math.Sqrt(envelope.Mu[row]);
            (change, size) = (change + unit * Math.Abs(envelope.Estimate[row] - summedWith[row]), size + unit * Math.Abs(envelope.Estimate[row]));
        }

        return Certifier.Ratio(change, size);
    }

    private void MinimiseModel(int steps)
    {
        minimiser.Start(X);
        minimiser.Target = Math.Max(0.02 * Residual, 0.5 * Math.Min(Target, Residual));
        double length = 0;
        for (Progress progress = Progress.Moved; progress == Progress.Moved && steps-- > 0 && !(length > radius);)
        {
            progress = minimiser.Step();
            length = Math.Sqrt(Vec.SquaredDistance(minimiser.X, X));
            radius = double.IsNaN(radius) ? Math.Max(Vec.Norm(X), length) : radius;
        }

        Vec.Subtract(minimiser.X, X, direction);
        for (int j = 0; problem.Simple.IsSeparable && j < X.Length; j++)
            direction[j] = problem.Simple.StepOnto(j, X[j], minimiser.X[j]);
        if (length > 2 * radius)
            Vec.Scale(radius / length, direction);
    }
}
