namespace DcOpt;

/// <summary>
/// Steps on an augmented Lagrangian whose quadratic rows are dear to evaluate. First-order steps minimise a
/// <see cref="CondensedModel"/> of it, up to a radius (Steihaug 1983), and a line search checks the result.
/// </summary>
internal sealed class CondensedSteps : ModelSteps
{
    private readonly CondensedModel model;
    private readonly Method minimiser;
    private readonly double[] direction;

    // NaN until the first step on a model has given a scale.
    private double radius = double.NaN;

    public CondensedSteps(Problem problem, Envelope envelope, Func<IObjective, Method> createMinimiser)
        : base(envelope, problem.Simple, problem.Size)
    {
        model = new CondensedModel(problem, envelope, X);
        minimiser = createMinimiser(model.Lagrangian);
        direction = new double[problem.Size];
    }

    public override bool IsSlowedByStiffness => true;

    /// <summary>Whether the model is several times cheaper to evaluate than the problem.</summary>
    public static bool Pays(Problem problem)
    {
        double n = problem.Size;
        double saved = problem.Couplings
            .Where(coupling => coupling.Map.HasConstantCurvature)
            .Sum(coupling => coupling.Map.Work - 2.0 * coupling.Size * n);
        double modelWork = problem.Work - saved + n * n;
        return problem is { CallsBack: false, Simple.IsConvex: true }
            && saved > Settings.LeastSaving
            && saved > Settings.LeastSavingRatio * modelWork;
    }

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        model.CopyMultipliers();
        radius = double.NaN;
    }

    protected override Progress Descend()
    {
        for (int attempt = 1; attempt <= Settings.MaxAttempts && !SolveScope.ShouldStop(); attempt++)
        {
            model.MoveToCentre(Settings.MaxMultiplierDrift);

            // The last attempt is one plain step, which descends whatever the model's curvature.
            MinimiseModel(maxSteps: attempt < Settings.MaxAttempts ? Settings.MaxModelSteps : 1);
            double length = Vec.Norm(direction);
            if (TrySearch(direction))
            {
                UpdateRadius(taken: Search.Length * length, wasCut: Search.Length < 1);
                return Advance();
            }

            radius = length / Settings.ShrinkAfterFailure;
        }

        return Progress.Stalled;
    }

    private void UpdateRadius(double taken, bool wasCut) =>
        radius = wasCut ? Settings.RadiusOverCutStep * taken : Math.Max(radius, Settings.RadiusOverFullStep * taken);

    /// <summary>Sets the direction, by steps on the model until they settle or pass the radius.</summary>
    private void MinimiseModel(int maxSteps)
    {
        minimiser.Start(X);
        minimiser.Target = Math.Max(
            Settings.ForcingTerm * Residual, Settings.ShareOfTarget * Math.Min(Target, Residual));
        double length = 0;
        for (int step = 0; step < maxSteps; step++)
        {
            Progress progress = minimiser.Step();
            length = Math.Sqrt(Vec.SquaredDistance(minimiser.X, X));
            if (double.IsNaN(radius))
                radius = Math.Max(Vec.Norm(X), length);
            if (progress != Progress.Moved || length > radius)
                break;
        }

        if (Simple.IsSeparable)
        {
            for (int j = 0; j < X.Length; j++)
                direction[j] = Simple.StepOnto(j, X[j], minimiser.X[j]);
        }
        else
        {
            Vec.Subtract(minimiser.X, X, direction);
        }

        if (length > Settings.MaxOvershoot * radius)
            Vec.Scale(radius / length, direction);
    }

    private static class Settings
    {
        /// <summary>The multiply-adds that the model must save in each evaluation.</summary>
        public const double LeastSaving = 1e5;

        /// <summary>The saving must also be so many times the work of the model.</summary>
        public const double LeastSavingRatio = 3;

        /// <summary>The directions tried at one point before the method stalls.</summary>
        public const int MaxAttempts = 3;

        /// <summary>The most first-order steps on one model.</summary>
        public const int MaxModelSteps = 150;

        /// <summary>A model is minimised to this share of the residual.</summary>
        public const double ForcingTerm = 0.02;

        /// <summary>No model needs more accuracy than this share of the target.</summary>
        public const double ShareOfTarget = 0.5;

        /// <summary>The summed Hessian is kept until the multipliers have changed by this share.</summary>
        public const double MaxMultiplierDrift = 0.2;

        /// <summary>After a step that the search cut, the radius is this multiple of it.</summary>
        public const double RadiusOverCutStep = 2;

        /// <summary>After any other step, the radius is at least this multiple of it.</summary>
        public const double RadiusOverFullStep = 4;

        /// <summary>After a failed search the radius is the step over this.</summary>
        public const double ShrinkAfterFailure = 10;

        /// <summary>A step longer than so many radii is scaled back to one.</summary>
        public const double MaxOvershoot = 2;
    }
}
