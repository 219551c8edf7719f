namespace DcOpt;

/// <summary>
/// The inexact enhanced DCA, Algorithm 1 of Lu, Zhou and Sun (2019): solve the proximal subproblem of every piece of
/// g within eta of the top, and keep the best. With delta = 0 it is the EDCA of Pang, Razaviyayn and Alvarado (2017).
/// A sum of maxima picks its piece from the prox-linear model, one coordinate at a time.
/// </summary>
internal sealed class EnhancedDca : Method
{
    private readonly Problem problem;
    private readonly MethodSettings settings;
    private readonly LipschitzConstant lipschitz;
    private readonly Subproblem subproblem;
    private readonly PieceChooser chooser;
    private readonly double? givenEta, givenC, delta;
    private readonly double[] forward, xi, negated;
    private double c, startValue, accuracy;
    private int k;

    public EnhancedDca(Problem problem, MethodSettings settings)
        : base(problem.Size)
    {
        (this.problem, this.settings, lipschitz, subproblem) = (problem, settings, new(problem, settings), new(problem));
        (givenEta, givenC, delta) = (settings.NonNegative("eta"), settings.Positive("c"), settings.NonNegative("delta"));
        chooser = new PieceChooser(problem) { Rate = (slope, _) => Solve(slope) == Progress.Unbounded ? double.NegativeInfinity : Merit() };
        (forward, xi, negated) = (new double[problem.Size], new double[problem.Size], new double[problem.Size]);
    }

    public override int Patience => 100;

    /// <summary>The default eta: a hundredth of the size of the objective, or of g.</summary>
    public static double DefaultEta(Problem problem, ReadOnlySpan<double> x, double startValue) =>
        0.01 * Math.Max(Math.Abs(startValue), Math.Abs(problem.Subtracted.Value(x)));

    public override void Start(ReadOnlySpan<double> x0)
    {
        base.Start(x0);
        lipschitz.Start(X);
        (c, startValue, k) = (givenC ?? (settings.FollowsPaper ? 1 : 0.01 * lipschitz.Value), problem.Objective(X), 0);
    }

    public override Progress Step()
    {
        // Square-summable, as the proof needs; by default it also keeps pace with the progress made.
        k++;
        accuracy = delta is > 0 ? delta.Value / k : delta == 0 ? 0 : 1e-3 * Residual;
        double alpha = 1 / (lipschitz.Value + c);
        problem.Smooth.Gradient(X, forward);
        Vec.Step(X, -alpha, forward, forward);
        chooser.Choose(X, forward, alpha, givenEta ?? DefaultEta(problem, X, startValue), xi);
        Progress inner = Solve(xi);
        double moved = Vec.MaxDistance(subproblem.X, X);
        bool isShort = settings.IsShortStep(subproblem.X, X);
        subproblem.X.CopyTo(X);
        if (inner is Progress.NonFinite or Progress.Unbounded)
            return inner;
        Target = k == 1 ? 1e-3 * moved / alpha : Target;
        Progress progress = Report(moved / alpha);
        return isShort ? Progress.PaperRuleMet : progress;
    }

    private Progress Solve(ReadOnlySpan<double> slope)
    {
        Vec.Scale(-1, slope, negated);
        return subproblem.Solve(X, negated, c, X, accuracy);
    }

    private double Merit() => problem.Objective(subproblem.X) + c / 2 * Vec.SquaredDistance(subproblem.X, X);
}
