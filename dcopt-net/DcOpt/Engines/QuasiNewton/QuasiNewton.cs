namespace DcOpt;

/// <summary>
/// The engine for a smooth function and one prox: <see cref="ProjectedLbfgs"/> or <see cref="Panoc"/>.
/// </summary>
internal static class QuasiNewton
{
    private const double TypicalEvaluations = 300;

    public static Assessment Assess(Structure structure) => structure switch
    {
        { HasBlackBox: true } => Assessment.Refused("a term has no gradient"),
        { HasCouplings: true } => Assessment.Refused("the terms share no prox"),
        _ => Assessment.Evaluations(TypicalEvaluations, structure),
    };
}
