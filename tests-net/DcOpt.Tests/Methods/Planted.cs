namespace DcOpt.Tests;

/// <summary>
/// ½‖Ax − b‖² + l1·‖x‖₁ − Lam·‖x‖₂, perhaps with Cx = d, where b is made so that a chosen point meets the
/// optimality conditions. The singular values of A lie between 1 and 3.
/// </summary>
internal sealed class Planted
{
    public const int Size = 10;
    public const double Lam = 0.3, Lipschitz = 9;
    private readonly double l1;

    public Planted(bool constrained = false, double l1 = Lam)
    {
        var draws = new Draws(1);
        this.l1 = l1;
        A = Naive.WithSpectrum(draws, 25, Size, Naive.Vector(Size, i => 3 - 2.0 * i / (Size - 1)));
        C = draws.Matrix(2, Size);
        double[] signs = Naive.Vector(Size, j => Answer[j] != 0 ? Math.Sign(Answer[j]) : 0.6 * draws.Uniform());
        double[] pull = signs.Times(l1)
            .Plus(-Lam / Answer.Norm(), Answer)
            .Plus(constrained ? 1 : 0, C.Transposed().Times([0.5, -1]));
        B = A.Times(Answer.Plus(1, A.Transposed().Times(A).Solve(pull)));
        Constraints = constrained ? [new Affine(C, C.Times(Answer))] : [];
        Start = draws.Vector(Size, 3);
    }

    public double[] Answer { get; } = [2, 0, 0, -1.5, 0, 0, 1, 0, 0, 0];

    public double[,] A { get; }

    public double[] B { get; }

    public double[,] C { get; }

    public double[] Start { get; }

    public Term[] Constraints { get; }

    public Term Loss => new LeastSquares(A, B);

    public Term Objective => Loss + l1 * new L1(1) - new L2(Lam);

    /// <summary>The problem in the form that a named method takes.</summary>
    public static Planted For(string method) => new(
        constrained: method is "lcdc-alm" or "composite-lcdc-alm" or "dpalm" or "sesqm" or "sdcam",
        l1: method == "lcdc-alm" ? 0 : Lam);

    public double LossAt(double[] x) => A.Times(x).SquaredGap(B) / 2;

    public double Phi(double[] x) => LossAt(x) + l1 * x.Norm1();

    public double Value(double[] x) => Phi(x) - Lam * x.Norm();

    /// <summary>The terms that the augmented Lagrangian adds.</summary>
    public double Augmentation(double[] x, double[] multipliers, double penalty) =>
        C.Times(x.Plus(-1, Answer)) is var misfit ? multipliers.Dot(misfit) + penalty / 2 * misfit.Dot(misfit) : 0;

    /// <summary>A started method, without the driver.</summary>
    public Method Begin(string name, SolverOptions? options = null, Term? objective = null, Term[]? constraints = null)
    {
        MethodEntry entry = MethodCatalogue.Named(name);
        var model = new Model(objective ?? Objective, constraints ?? Constraints, new(Size));
        Problem problem = MethodCatalogue.Prepare(entry, model, model.BindingAt(Start), Start);
        Method method = entry.Create(problem, (options ?? new()).Check(entry));
        problem.Simple.Enter(Start);
        method.Start(Start);
        method.Target = 1e-10;
        return method;
    }
}
